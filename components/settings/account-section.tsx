"use client";

import type { ReactNode } from "react";
import type { User } from "@/auth/users.ts";
import { callApi } from "../ui/api.ts";
import { Field, Form, NewPasswordField } from "../ui/form.tsx";
import { Section } from "../ui/page.tsx";

export function AccountSection({ user }: { user: User }): ReactNode {
  return (
    <Section title="Your password" lead={`Changing it signs ${user.email} out everywhere else.`}>
      <div className="max-w-xs">
        <Form
          submitLabel="Change password"
          doneLabel="Changed."
          onSubmit={(values, form) => callApi("PUT", "/session/password", values).then(() => form.reset())}
        >
          <input hidden readOnly autoComplete="username" value={user.email} />
          <Field label="Current password" name="current" type="password" autoComplete="current-password" />
          <NewPasswordField label="New password" />
        </Form>
      </div>
    </Section>
  );
}
