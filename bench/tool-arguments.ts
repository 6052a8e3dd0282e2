import { randomInt } from "node:crypto";

const SCRIPT = `cd /srv/agents/billing && curl -s -H "Authorization: Bearer sk-live-0123456789abcdefghij" \\
  https://api.example.com/v1/invoices?since=2026-12-01 | jq '.items[] | select(.total > 100)' > overdue.json
`;
const PROSE = "Summarise the overdue invoices by customer, oldest first, and note which have had a reminder already. ";

/** Builds tool arguments of about `bytes` bytes: a shell command that contains a secret, padded with text. */
export function argumentsOf(bytes: number): object {
  return argumentsWith(PROSE.repeat(bytes / 100), bytes);
}

/**
 * Like `argumentsOf`, but the words come in a random order. Arguments that repeat would make compression look cheaper
 * than it is.
 */
export function variedArgumentsOf(bytes: number): object {
  const words = `${PROSE}${SCRIPT.replace(/Authorization.*/, "")}`.split(/\W+/);
  let content = "";
  while (content.length < bytes)
    content += `${words[randomInt(words.length)]}${randomInt(8) ? " " : ` ${randomInt(1000)}.\n`}`;
  return argumentsWith(content, bytes);
}

function argumentsWith(text: string, bytes: number): object {
  const content = text.slice(0, bytes - SCRIPT.length - 80);
  // A gateway's arguments come from parsed JSON. Parsing these too gives V8 flat strings instead of concatenations.
  return JSON.parse(JSON.stringify({ command: SCRIPT, workdir: "/srv/agents/billing", timeout: 120, content }));
}
