"use client";

import type { ReactNode } from "react";
import { callApi } from "../ui/api.ts";
import { Button } from "../ui/button.tsx";
import { CodeBlock, InlineCode } from "../ui/code.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { Section } from "../ui/page.tsx";

/**
 * `pingUrl` ends with the ping key. It is undefined for a user with the viewer role, who may not see it. Healthchecks,
 * which the text mentions, is a cron monitoring service with ping URLs of the same form.
 */
export function PingKeySection({ pingUrl }: { pingUrl: string | undefined }): ReactNode {
  return (
    <Section title="Ping key" lead="Lets a crontab line create its own job, as with Healthchecks’ slug URLs.">
      {pingUrl === undefined ? (
        <p className="text-muted">Operators and admins can see the ping key.</p>
      ) : (
        <div className="flex flex-col items-start gap-3">
          <CodeBlock label="the command">
            {`backup.sh; curl -fsS -m 10 --retry 5 -o /dev/null "${pingUrl}/backup/$??create=1"`}
          </CodeBlock>
          <p className="text-muted">
            Replace <InlineCode>backup</InlineCode> with a name in lower case. The first ping creates the job, which is
            then expected once a day. Edit the job to give it its real schedule.
          </p>
          <FormDialog
            trigger={<Button>Rotate the key</Button>}
            title="Rotate the ping key"
            lead="Every URL with the old key stops working at once. The jobs and their own ping URLs do not change."
            submitLabel="Rotate"
            onSubmit={() => callApi("POST", "/ping-key/rotation")}
          />
        </div>
      )}
    </Section>
  );
}
