"use client";

import { useRouter } from "next/navigation";
import { createContext, type ReactNode, useContext, useEffect, useState, useTransition } from "react";
import type { Change } from "@/db/changes.ts";
import { KeepSelection } from "./keep-selection.tsx";
import { checkReadiness } from "./readiness.ts";
import { makeRouterWaitForServer } from "./router-retry.ts";

/** An undefined change means that any data may have changed. */
type Listener = (change: Change | undefined) => void;

interface ConnectionLoss {
  at: number;
  isDatabase: boolean;
}

/** The value is undefined while the page is connected. */
const ConnectionLossContext = createContext<ConnectionLoss | undefined>(undefined);
const listeners = new Set<Listener>();
let lastChangeAt = 0;

const RECONNECT_MS = 2000;
/** A reconnection that succeeds within this time is not worth a warning. */
const WARNING_DELAY_MS = 3000;
const MIN_REFRESH_GAP_MS = 400;
/** An upper bound on the time between rendering a page on the server and showing it in the browser. */
const NAVIGATION_MS = 5000;
/** Pages also refresh on a timer, because some states change without an event, such as a gateway going silent. */
const IDLE_REFRESH_MS = 30_000;

/** Subscribes to the server's change events, passes them to each `LiveRefresh`, and tracks connection loss. */
export function LiveProvider({ children }: { children: ReactNode }): ReactNode {
  const [lostAt, setLostAt] = useState<number>();
  const [isDatabase, setIsDatabase] = useState(false);
  useEffect(makeRouterWaitForServer, []);
  useEffect(() => {
    let source: EventSource | undefined;
    let retry: number | undefined;
    let warning: number | undefined;
    const notifyListeners: Listener = (change) => {
      for (const listener of listeners) listener(change);
    };
    const disconnect = (): void => {
      source?.close();
      clearTimeout(retry);
    };
    const connect = (): void => {
      disconnect();
      // A browser allows only six connections per host, so a hidden tab closes its connection.
      if (document.hidden) return;
      source = new EventSource("/api/v1/changes");
      source.onmessage = ({ data }) => {
        lastChangeAt = Date.now();
        notifyListeners(JSON.parse(data));
      };
      source.addEventListener("ready", () => {
        clearTimeout(warning);
        warning = undefined;
        setLostAt(undefined);
        notifyListeners(undefined);
      });
      source.onerror = () => {
        const now = Date.now();
        warning ??= window.setTimeout(() => setLostAt(now), WARNING_DELAY_MS);
        disconnect();
        void checkReadiness().then((readiness) => setIsDatabase(readiness === "no database"));
        retry = window.setTimeout(connect, RECONNECT_MS);
      };
    };
    const idle = setInterval(
      () => source?.readyState === EventSource.OPEN && notifyListeners(undefined),
      IDLE_REFRESH_MS,
    );
    connect();
    document.addEventListener("visibilitychange", connect);
    return () => {
      document.removeEventListener("visibilitychange", connect);
      clearInterval(idle);
      clearTimeout(warning);
      disconnect();
    };
  }, []);
  return (
    <ConnectionLossContext value={lostAt === undefined ? undefined : { at: lostAt, isDatabase }}>
      <KeepSelection>{children}</KeepSelection>
    </ConnectionLossContext>
  );
}

export function useConnectionLoss(): ConnectionLoss | undefined {
  return useContext(ConnectionLossContext);
}

/**
 * Renders the page again on the server when its data changes, one refresh at a time. Scroll position and focus are
 * kept. Whatever its `topics`, every page refreshes when incidents change, because the top bar shows their number.
 */
export function LiveRefresh({
  topics,
  runIds,
  gapMs = MIN_REFRESH_GAP_MS,
}: {
  topics: Change["topic"][];
  runIds?: string[];
  gapMs?: number;
}): null {
  const router = useRouter();
  const [isStale, setIsStale] = useState(false);
  const [isThrottled, setIsThrottled] = useState(false);
  const [isRefreshing, startRefresh] = useTransition();

  // A change that arrived during navigation went to the previous page's listener, so this page may be stale.
  useEffect(() => {
    if (Date.now() - lastChangeAt < NAVIGATION_MS) setIsStale(true);
  }, []);

  useEffect(() => {
    const listener: Listener = (change) => {
      const isOtherRun = runIds !== undefined && change?.runIds?.every((id) => !runIds.includes(id));
      if (change === undefined || change.topic === "incidents" || (topics.includes(change.topic) && !isOtherRun))
        setIsStale(true);
    };
    listeners.add(listener);
    return () => void listeners.delete(listener);
  }, [topics, runIds]);

  useEffect(() => {
    if (!isStale || isThrottled || isRefreshing) return;
    setIsStale(false);
    setIsThrottled(true);
    startRefresh(() => router.refresh());
  }, [isStale, isThrottled, isRefreshing, router]);

  useEffect(() => {
    if (!isThrottled || isRefreshing) return;
    const timer = setTimeout(() => setIsThrottled(false), gapMs);
    return () => clearTimeout(timer);
  }, [isThrottled, isRefreshing, gapMs]);

  return null;
}
