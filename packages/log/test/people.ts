// People who write entries straight into logs of their own, whether or not the rules allow them.
import { randomBytes } from 'node:crypto'
import { issueGrant, keyPair, rootGrant, type Grant, type KeyPair } from '@kith/auth'
import { Feed, isAccess, Keyring, Log, readEntry, toHex, utf8, type Entry } from '../src/index.js'

export const NOW = Date.UTC(2030, 0)
export const random = (length: number) => new Uint8Array(randomBytes(length))

export class Person {
  readonly identity: KeyPair
  readonly under: Grant
  readonly log: Log
  readonly keyring: Keyring
  readonly feed: Feed

  constructor(identity: KeyPair, space: string, under: Grant, known: readonly Entry[] = []) {
    this.identity = identity
    this.under = under
    this.log = new Log(space)
    this.keyring = new Keyring(space, this.log.access)
    this.feed = new Feed(this.log, identity, random)
    this.sees(known)
  }

  static owner(key = keyPair(), identity = keyPair()): Person {
    const root = rootGrant(key, identity.did, 'doc')
    const owner = new Person(identity, toHex(key.publicKey), root)
    owner.act({ type: 'root', token: root.token })
    return owner
  }

  get did(): string {
    return this.identity.did
  }

  get entries(): Entry[] {
    return [...this.log.entries]
  }

  sees(...sources: (Person | readonly Entry[])[]): this {
    for (const source of sources) this.log.receive(source instanceof Person ? source.entries : source)
    this.keyring.unlock([this.identity])
    return this
  }

  act(act): Entry {
    return this.#keep(this.feed.access(this.under, act, NOW))
  }

  write(text = 'an edit', key = { id: 'ab'.repeat(32), secret: random(32) }, rescued?: string[]): Entry {
    return this.#keep(this.feed.content(this.under, utf8(text), key, NOW, rescued))
  }

  grant(role, terms = {}, holder = keyPair()): Person {
    const grant = issueGrant(this.identity, this.under, { audience: holder.did, role, ...terms })
    this.act({ type: 'grant', token: grant.token })
    return new Person(holder, this.log.space, grant, this.entries)
  }

  invite(role, invite = {}): Person {
    return this.grant(role, { invite })
  }

  /** For an invite's key. The guest's log ends with the acceptance. */
  accept(guest = keyPair()): Person {
    const grant = issueGrant(this.identity, this.under, { audience: guest.did, role: this.under.role })
    const entry = this.feed.access(this.under, { type: 'accept', token: grant.token }, NOW)
    return new Person(guest, this.log.space, grant, [...this.entries, entry])
  }

  revoke({ under }: Person): Entry {
    return this.act({ type: 'revoke', grants: [under.id], cut: this.log.cutFor(({ id }) => id === under.id) })
  }

  close({ under }: Person): Entry {
    return this.act({ type: 'close', invites: [under.id] })
  }

  leave(): Entry {
    return this.act({ type: 'leave', grants: [this.under.id] })
  }

  rotate(now = NOW) {
    const act = this.keyring.rotate(now, random)
    this.act(act)
    return this.keyring.get(act.key)!
  }

  #keep(entry: Entry): Entry {
    this.log.receive([entry], true)
    return entry
  }
}

/** A fresh log that has checked all that these people hold. */
export function merged(...people: Person[]): Log {
  const log = new Log(people[0].log.space)
  log.receive(people.flatMap(({ entries }) => entries))
  return log
}

export const roleIn = (log: Log, { did }: Person, now = NOW) => log.roster.grantsOf(did, now)[0]?.role ?? null

export const stands = (log: Log, { hash }: Entry) => log.has(hash) && log.stands(log.get(hash)!)

export const contentOf = (log: Log) => log.entries.filter((entry) => !isAccess(entry))

/** The same entry with one bit of its signature changed. */
export function missigned({ bytes }: Entry): Entry {
  const copy = bytes.slice()
  copy[copy.length - 40] ^= 1
  return readEntry(copy)
}
