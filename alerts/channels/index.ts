import type { ChannelType } from "@/db/enums.ts";
import { alertmanager } from "./alertmanager.ts";
import { discord } from "./discord.ts";
import { email } from "./email.ts";
import { ntfy } from "./ntfy.ts";
import { pagerduty } from "./pagerduty.ts";
import type { MailService, Service } from "./service.ts";
import { slack } from "./slack.ts";
import { telegram } from "./telegram.ts";
import { webhook } from "./webhook.ts";

export const SERVICES: Readonly<Record<ChannelType, Service | MailService>> = {
  discord,
  slack,
  telegram,
  pagerduty,
  alertmanager,
  webhook,
  email,
  ntfy,
};
