import type { ReactNode } from "react";
import { formatCount, plural } from "@/format/numbers.ts";
import type { Advice } from "@/health/advice/advise.ts";
import type { Pipeline } from "@/health/advice/pipelines-state.ts";
import { ScopePicker } from "../scope/scope-picker.tsx";
import { type ScopeView, withoutTime } from "../scope/scope-view.ts";
import { InvalidScopeNotice } from "../scope/scoped-page.tsx";
import { PageTitle } from "../shell/page-title.tsx";
import { EmptyState } from "../ui/empty-state.tsx";
import { TextLink } from "../ui/text-link.tsx";
import { Finding } from "./finding.tsx";
import { Pipelines } from "./pipelines.tsx";

interface Props {
  advice: Advice[];
  pipelines: Pipeline[];
  showsDismissed: boolean;
  canDismiss: boolean;
  view: ScopeView;
}

export function AdviceView({ advice, pipelines, showsDismissed, canDismiss, view }: Props): ReactNode {
  const shown = advice.filter(({ dismissed }) => dismissed === showsDismissed);
  const hiddenCount = advice.length - shown.length;
  const toggleQuery = new URLSearchParams({
    ...withoutTime(view),
    ...(!showsDismissed && { dismissed: "true" }),
  });
  return (
    <article className="mx-auto flex max-w-5xl flex-col gap-3 px-4 pt-5 pb-16">
      <header className="flex min-h-8 flex-wrap items-center gap-x-4 gap-y-2">
        <PageTitle>{showsDismissed ? "Dismissed advice" : "Advice"}</PageTitle>
        <p className="mr-auto flex gap-4 text-muted">
          {shown.length > 0 && plural(shown.length, "finding")}
          {(showsDismissed || hiddenCount > 0) && (
            <TextLink href={`/jobs/advice?${toggleQuery}`}>
              {formatCount(hiddenCount)} {showsDismissed ? "not dismissed" : "dismissed"}
            </TextLink>
          )}
        </p>
        <ScopePicker view={view} only="instance" />
      </header>
      <InvalidScopeNotice view={view} />
      {shown.length > 0 ? (
        <ul aria-label="Findings" className="divide-y rounded-lg border">
          {shown.map((finding) => (
            <Finding key={finding.id} advice={finding} canDismiss={canDismiss} />
          ))}
        </ul>
      ) : (
        <div className="rounded-lg border">
          <EmptyState title={showsDismissed ? "Nothing is dismissed" : "No advice"}>
            Advice appears here for jobs that keep failing, duplicate jobs, schedule mistakes, jobs that start together,
            model changes, runs close to their timeout, failing deliveries and jobs that could cost less.
          </EmptyState>
        </div>
      )}
      {!showsDismissed && <Pipelines pipelines={pipelines} advice={advice} />}
    </article>
  );
}
