CREATE TABLE "n8n_connections" (
	"instance_id" text PRIMARY KEY NOT NULL,
	"url" text NOT NULL,
	"api_key" text NOT NULL,
	"time_zone" text,
	"poll_seconds" integer NOT NULL,
	"next_poll_at" timestamptz(3) NOT NULL,
	"progress" jsonb,
	CONSTRAINT "n8n_connections_url_unique" UNIQUE("url")
);
--> statement-breakpoint
ALTER TABLE "instances" ADD COLUMN "n8n" jsonb;