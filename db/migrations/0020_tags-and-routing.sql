CREATE TABLE "escalation_timers" (
	"incident_id" text PRIMARY KEY NOT NULL,
	"started_at" timestamptz(3) NOT NULL
);
--> statement-breakpoint
CREATE TABLE "job_tags" (
	"job_id" text NOT NULL,
	"tag" text NOT NULL,
	CONSTRAINT "job_tags_job_id_tag_pk" PRIMARY KEY("job_id","tag")
);
--> statement-breakpoint
CREATE TABLE "tag_rules" (
	"id" text PRIMARY KEY NOT NULL,
	"tag" text NOT NULL,
	"name" text,
	"agent" text,
	"created_at" timestamptz(3) NOT NULL
);
--> statement-breakpoint
ALTER TABLE "channels" ADD COLUMN "tags" text[] DEFAULT '{}' NOT NULL;--> statement-breakpoint
ALTER TABLE "channels" ADD COLUMN "escalate_after_minutes" double precision;--> statement-breakpoint
ALTER TABLE "silences" ADD COLUMN "tag" text;--> statement-breakpoint
ALTER TABLE "silences" ADD COLUMN "severity" text;--> statement-breakpoint
ALTER TABLE "silences" ADD COLUMN "recurrence" jsonb;