ALTER TABLE "job_health" ADD COLUMN "rescheduled_at" timestamptz(3);--> statement-breakpoint
ALTER TABLE "instances" ADD COLUMN "lost_up_to" timestamptz(3);