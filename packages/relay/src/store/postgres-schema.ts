import type pg from 'pg'
import { newerSchema } from './store.js'

/** Step n brings the schema from version n to n + 1. Released steps never change. */
const MIGRATIONS = [
  `create table kith_spaces (
     space bytea primary key, owner text, seq bigint not null, digest bytea not null, bytes bigint not null,
     members text
   );
   create table kith_owners (owner text primary key, spaces bigint not null);
   create table kith_entries (
     space bytea, seq bigint, hash bytea not null, digest bytea not null, access boolean not null,
     bytes bytea not null, primary key (space, seq)
   );
   create unique index kith_entries_by_hash on kith_entries ((space || hash));
   create index kith_access_entries on kith_entries (space, seq) where access;
   create table kith_chunks (space bytea, hash bytea, bytes bytea not null, primary key (space, hash));
   alter table kith_entries alter bytes set storage external;
   alter table kith_chunks alter bytes set storage external;`,
  'alter table kith_spaces add column gaps text',
  `create table kith_memberships (
     did text, space bytea, until bigint, hash bytea not null, primary key (did, space, until)
   );
   create table kith_unlisted (space bytea primary key);
   insert into kith_unlisted select space from kith_spaces where owner is not null;`,
  `alter table kith_spaces add column stamp text, add column touched timestamptz, add column purged boolean;
   update kith_spaces s set stamp = '0' where exists (select 1 from kith_chunks c where c.space = s.space);
   create table kith_settings (name text primary key, value text not null);
   create table kith_marks (
     peer text, space bytea, seq bigint not null, digest bytea not null, stamp text, primary key (peer, space)
   );`,
]

/** "kith" in ASCII. Locks with two keys never collide with those of spaces, which have one. */
const LOCK = 0x6b697468

/** The version of a database's schema; 0 if it has none. Throws if it is newer. */
export async function schemaOf(client: pg.ClientBase): Promise<number> {
  const { rows } = await client.query("select to_regclass('kith_schema') as found")
  if (!rows[0].found) return 0
  const { version } = (await client.query<{ version: number }>('select version from kith_schema')).rows[0]
  if (version > MIGRATIONS.length) throw newerSchema(version, MIGRATIONS.length)
  return version
}

/** Brings the schema up to date, within a transaction, and gives its version. Processes that start together take turns. */
export async function migrate(client: pg.ClientBase): Promise<number> {
  await client.query(`select pg_advisory_xact_lock(${LOCK}, 0)`)
  const version = await schemaOf(client)
  if (version === 0)
    await client.query(
      'create table kith_schema (version integer not null); insert into kith_schema values (0)',
    )
  for (const step of MIGRATIONS.slice(version)) {
    await client.query(step)
    await client.query('update kith_schema set version = version + 1')
  }
  return MIGRATIONS.length
}
