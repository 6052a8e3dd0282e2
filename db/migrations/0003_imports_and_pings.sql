CREATE TABLE "ping_keys" (
	"job_id" text PRIMARY KEY NOT NULL,
	"key_hash" text NOT NULL,
	CONSTRAINT "ping_keys_key_hash_unique" UNIQUE("key_hash")
);
--> statement-breakpoint
ALTER TABLE "instances" ADD COLUMN "is_external" boolean DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE "instances" ADD COLUMN "imported_at" timestamptz(3);--> statement-breakpoint
ALTER TABLE "jobs" ADD COLUMN "imported" boolean DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE "runs" ADD COLUMN "imported" boolean DEFAULT false NOT NULL;--> statement-breakpoint
ALTER TABLE "runs" ADD COLUMN "has_imported_outcome" boolean DEFAULT false NOT NULL;