CREATE TABLE "instance_days" (
	"instance_id" text NOT NULL,
	"day" timestamptz(3) NOT NULL,
	"is_in_job" boolean NOT NULL,
	"status" text NOT NULL,
	"is_suspect" boolean,
	"is_silent" boolean,
	"is_estimated" boolean,
	"runs" integer NOT NULL,
	"unpriced" integer NOT NULL,
	"input_tokens" bigint,
	"output_tokens" bigint,
	"cache_read_tokens" bigint,
	"cacheable_tokens" bigint,
	"cost_usd" double precision
);
--> statement-breakpoint
CREATE TABLE "instance_hours" (
	"instance_id" text NOT NULL,
	"hour" timestamptz(3) NOT NULL,
	"is_in_job" boolean NOT NULL,
	"status" text NOT NULL,
	"is_suspect" boolean,
	"is_silent" boolean,
	"is_estimated" boolean,
	"runs" integer NOT NULL,
	"unpriced" integer NOT NULL,
	"input_tokens" bigint,
	"output_tokens" bigint,
	"cache_read_tokens" bigint,
	"cacheable_tokens" bigint,
	"cost_usd" double precision
);
--> statement-breakpoint
CREATE TABLE "run_weeks" (
	"instance_id" text NOT NULL,
	"week" timestamptz(3) NOT NULL,
	"job_id" text,
	"agent_id" text,
	"model" text,
	"status" text NOT NULL,
	"is_suspect" boolean,
	"is_silent" boolean,
	"is_estimated" boolean,
	"runs" integer NOT NULL,
	"unpriced" integer NOT NULL,
	"input_tokens" bigint,
	"output_tokens" bigint,
	"cache_read_tokens" bigint,
	"cacheable_tokens" bigint,
	"cost_usd" double precision
);
--> statement-breakpoint
CREATE INDEX "instance_days_by_day" ON "instance_days" USING btree ("day","instance_id");--> statement-breakpoint
CREATE INDEX "instance_hours_by_hour" ON "instance_hours" USING btree ("hour","instance_id");--> statement-breakpoint
CREATE INDEX "run_weeks_by_week" ON "run_weeks" USING btree ("week","instance_id");--> statement-breakpoint
-- Queries read a stale hour from its runs, so the new tables are never read before they are calculated.
INSERT INTO stale_hours SELECT DISTINCT instance_id, hour FROM run_hours ON CONFLICT DO NOTHING;
