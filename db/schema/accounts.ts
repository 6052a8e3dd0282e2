import { boolean, index, integer, pgTable, text, timestamp } from "drizzle-orm/pg-core";
import { instant } from "../columns.ts";
import { ROLES } from "../enums.ts";

/* The first four tables have the columns that better-auth, the authentication library, expects. */

const date = () => timestamp({ withTimezone: true });
const timestamps = () => ({ createdAt: date().notNull().defaultNow(), updatedAt: date().notNull().defaultNow() });
const userReference = () =>
  text()
    .notNull()
    .references(() => users.id, { onDelete: "cascade" });

export const users = pgTable("users", {
  id: text().primaryKey(),
  name: text().notNull(),
  email: text().notNull().unique(),
  emailVerified: boolean().notNull().default(false),
  image: text(),
  role: text({ enum: ROLES }).notNull().default("viewer"),
  ...timestamps(),
});

export const sessions = pgTable(
  "sessions",
  {
    id: text().primaryKey(),
    userId: userReference(),
    token: text().notNull().unique(),
    expiresAt: date().notNull(),
    ipAddress: text(),
    userAgent: text(),
    ...timestamps(),
  },
  (table) => [index("sessions_by_user").on(table.userId)],
);

export const accounts = pgTable(
  "accounts",
  {
    id: text().primaryKey(),
    userId: userReference(),
    accountId: text().notNull(),
    providerId: text().notNull(),
    password: text(),
    accessToken: text(),
    refreshToken: text(),
    idToken: text(),
    accessTokenExpiresAt: date(),
    refreshTokenExpiresAt: date(),
    scope: text(),
    ...timestamps(),
  },
  (table) => [index("accounts_by_user").on(table.userId)],
);

export const verifications = pgTable("verifications", {
  id: text().primaryKey(),
  identifier: text().notNull(),
  value: text().notNull(),
  expiresAt: date().notNull(),
  ...timestamps(),
});

export const apiTokens = pgTable("api_tokens", {
  id: text().primaryKey(),
  name: text().notNull(),
  role: text({ enum: ROLES }).notNull(),
  tokenHash: text().notNull().unique("api_tokens_token_hash_unique"),
  issuedAt: instant().notNull(),
  lastUsedAt: instant(),
});

/** Counts password attempts in the database, so that the limit holds across replicas and restarts. */
export const passwordAttempts = pgTable("password_attempts", {
  subject: text().primaryKey(),
  count: integer().notNull(),
  resetsAt: instant().notNull(),
});
