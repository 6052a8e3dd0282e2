"use client";

import { Check, CircleUser } from "lucide-react";
import { DropdownMenu as Menu } from "radix-ui";
import type { ReactNode } from "react";
import type { User } from "@/auth/users.ts";
import { ROLE_LABELS } from "../labels/runs.ts";
import { callApi } from "../ui/api.ts";
import { type Preferences, usePreferences } from "./preferences.tsx";

const ITEM = "flex h-8 cursor-pointer items-center justify-between rounded px-2 outline-none data-highlighted:bg-hover";

export function AccountMenu({ user }: { user: User | undefined }): ReactNode {
  const goToSignIn = async (): Promise<void> => {
    if (user) await callApi("DELETE", "/session").catch(() => undefined);
    location.assign("/sign-in");
  };
  return (
    <Menu.Root modal={false}>
      <Menu.Trigger
        aria-label="Account and display"
        className="-mr-1.5 rounded-md p-1.5 text-muted hover:bg-hover hover:text-ink"
      >
        <CircleUser aria-hidden="true" className="size-4.5" />
      </Menu.Trigger>
      <Menu.Portal>
        <Menu.Content align="end" sideOffset={6} className="floating w-56 p-1">
          {user && (
            <Menu.Label className="mb-1 border-b px-2 pt-1 pb-2">
              <p className="truncate font-medium">{user.email}</p>
              <p className="text-xs text-muted">{ROLE_LABELS[user.role]}</p>
            </Menu.Label>
          )}
          <Choices name="zone" label="Times" options={{ local: "Local time", utc: "UTC" }} />
          <Choices name="theme" label="Theme" options={{ system: "System", light: "Light", dark: "Dark" }} />
          <Menu.Item className={ITEM} onSelect={goToSignIn}>
            {user ? "Sign out" : "Sign in"}
          </Menu.Item>
        </Menu.Content>
      </Menu.Portal>
    </Menu.Root>
  );
}

function Choices({
  name,
  label,
  options,
}: {
  name: keyof Preferences;
  label: string;
  options: Record<string, string>;
}): ReactNode {
  const preferences = usePreferences();
  return (
    <Menu.RadioGroup
      value={preferences[name]}
      onValueChange={(value) => preferences.choose(name, value)}
      className="mb-1 border-b pb-1"
    >
      <Menu.Label className="px-2 py-1 text-xs text-muted">{label}</Menu.Label>
      {Object.entries(options).map(([value, text]) => (
        <Menu.RadioItem key={value} value={value} className={ITEM}>
          {text}
          <Menu.ItemIndicator>
            <Check aria-hidden="true" className="size-3.5" />
          </Menu.ItemIndicator>
        </Menu.RadioItem>
      ))}
    </Menu.RadioGroup>
  );
}
