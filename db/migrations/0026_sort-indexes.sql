DROP INDEX "runs_slowest";--> statement-breakpoint
DROP INDEX "runs_dearest";--> statement-breakpoint
CREATE INDEX CONCURRENTLY "runs_by_end" ON "runs" USING btree (ended_at,started_at);--> statement-breakpoint
CREATE INDEX CONCURRENTLY "runs_by_blocks" ON "runs" USING btree (block_count,started_at);--> statement-breakpoint
CREATE INDEX CONCURRENTLY "runs_by_name" ON "runs" USING btree ((case when octet_length(lower(coalesce(label, session_key, ''))) <= 1000 then lower(coalesce(label, session_key, '')) end),started_at) WHERE job_id is null;--> statement-breakpoint
CREATE INDEX CONCURRENTLY "runs_by_duration" ON "runs" USING btree (duration_ms,started_at);--> statement-breakpoint
CREATE INDEX CONCURRENTLY "runs_not_ok_by_duration" ON "runs" USING btree (duration_ms,started_at) WHERE status <> 'ok';--> statement-breakpoint
CREATE INDEX CONCURRENTLY "runs_by_tools" ON "runs" USING btree (tool_count,started_at);--> statement-breakpoint
CREATE INDEX CONCURRENTLY "runs_not_ok_by_tools" ON "runs" USING btree (tool_count,started_at) WHERE status <> 'ok';--> statement-breakpoint
CREATE INDEX CONCURRENTLY "runs_by_events" ON "runs" USING btree (event_count,started_at);--> statement-breakpoint
CREATE INDEX CONCURRENTLY "runs_not_ok_by_events" ON "runs" USING btree (event_count,started_at) WHERE status <> 'ok';--> statement-breakpoint
CREATE INDEX CONCURRENTLY "runs_by_tokens" ON "runs" USING btree (coalesce(input_tokens + output_tokens, input_tokens, output_tokens),started_at);--> statement-breakpoint
CREATE INDEX CONCURRENTLY "runs_not_ok_by_tokens" ON "runs" USING btree (coalesce(input_tokens + output_tokens, input_tokens, output_tokens),started_at) WHERE status <> 'ok';--> statement-breakpoint
CREATE INDEX CONCURRENTLY "runs_by_cost" ON "runs" USING btree (cost_usd,started_at);--> statement-breakpoint
CREATE INDEX CONCURRENTLY "runs_not_ok_by_cost" ON "runs" USING btree (cost_usd,started_at) WHERE status <> 'ok';