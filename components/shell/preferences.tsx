"use client";

import { useRouter } from "next/navigation";
import { createContext, type ReactNode, useContext, useEffect, useMemo, useState, useSyncExternalStore } from "react";

export interface Preferences {
  theme: "system" | "light" | "dark";
  zone: "local" | "utc";
}

type Choose = (name: keyof Preferences, value: string) => void;

const YEAR_SECONDS = 365 * 86_400;
const Context = createContext<Preferences & { choose: Choose }>({
  theme: "system",
  zone: "local",
  choose: () => undefined,
});

function setCookie(name: string, value: string): void {
  // biome-ignore lint/suspicious/noDocumentCookie: the Cookie Store API is absent on plain http
  document.cookie = `tidewatch.${name}=${encodeURIComponent(value)}; path=/; max-age=${YEAR_SECONDS}; samesite=lax`;
}

/** Preferences are stored in cookies, so that the server renders the chosen theme and the page does not flash. */
export function PreferencesProvider({
  initial,
  renderedTimeZone,
  children,
}: {
  initial: Preferences;
  renderedTimeZone: string;
  children: ReactNode;
}): ReactNode {
  const [preferences, setPreferences] = useState(initial);
  const router = useRouter();
  useEffect(() => {
    // The server groups runs into days, so a page that it rendered for another zone is rendered again.
    const { timeZone } = Intl.DateTimeFormat().resolvedOptions();
    setCookie("timeZone", timeZone);
    if (renderedTimeZone !== (preferences.zone === "utc" ? "UTC" : timeZone)) router.refresh();
  }, [preferences.zone, renderedTimeZone, router]);
  const value = useMemo(() => {
    const choose: Choose = (name, choice) => {
      setCookie(name, choice);
      if (name === "theme") document.documentElement.dataset.theme = choice;
      setPreferences((current) => ({ ...current, [name]: choice }));
    };
    return { ...preferences, choose };
  }, [preferences]);
  return <Context value={value}>{children}</Context>;
}

export function usePreferences(): Preferences & { choose: Choose } {
  return useContext(Context);
}

const neverChanges = () => (): void => undefined;

export function useIsHydrated(): boolean {
  return useSyncExternalStore(
    neverChanges,
    () => true,
    () => false,
  );
}

/** Local times come from the browser's clock, so times are in UTC until the page has hydrated. */
export function useIsUtc(): boolean {
  const isHydrated = useIsHydrated();
  return usePreferences().zone === "utc" || !isHydrated;
}
