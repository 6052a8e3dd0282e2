CREATE TABLE "repairs" (
	"id" text PRIMARY KEY NOT NULL,
	"instance_id" text NOT NULL,
	"kind" text NOT NULL,
	"group_key" text NOT NULL,
	"state" text NOT NULL,
	"changes" jsonb NOT NULL,
	"job_ids" text[] NOT NULL,
	"problems" text[] NOT NULL,
	"title" text NOT NULL,
	"reason" text NOT NULL,
	"summary" text NOT NULL,
	"held_reason" text,
	"run_ids" text[] NOT NULL,
	"incident_ids" text[] NOT NULL,
	"is_watched" boolean NOT NULL,
	"created_at" timestamptz(3) NOT NULL,
	"updated_at" timestamptz(3) NOT NULL,
	"started_at" timestamptz(3),
	"started_by" text
);
--> statement-breakpoint
CREATE INDEX "repairs_by_time" ON "repairs" USING btree ("created_at","id");--> statement-breakpoint
CREATE INDEX "repairs_by_update" ON "repairs" USING btree ("instance_id","updated_at");--> statement-breakpoint
CREATE INDEX "repairs_watched" ON "repairs" USING btree ("instance_id") WHERE is_watched;--> statement-breakpoint
CREATE INDEX "repairs_by_incident" ON "repairs" USING gin ("incident_ids");--> statement-breakpoint
CREATE INDEX "repairs_by_problem" ON "repairs" USING gin ("problems");