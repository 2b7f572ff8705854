import { issueGrant, keyPair, KithError, rootGrant } from '@kith/auth'
import fc from 'fast-check'
import { describe, expect, it, vi } from 'vitest'
import { bodyOf, writeEntry } from '../src/entry.js'
import * as log from '../src/index.js'
import { entryKey, Feed, Log, openContent, readEntry, toHex, utf8 } from '../src/index.js'
import { merged, missigned, NOW, Person, random, roleIn, stands } from './people.js'

const checks = vi.hoisted(() => ({ count: 0 }))
vi.mock('@kith/auth', async (original) => {
  const auth = await original<typeof import('@kith/auth')>()
  return { ...auth, verifySignature: (...all) => (checks.count++, auth.verifySignature(...all)) }
})

const failsWith = (code) => expect.objectContaining({ code })

/** Why a log that holds `known` refuses an entry. */
function refusal(known: Person, entry) {
  const fresh = merged(known)
  const { errors } = fresh.receive([entry])
  expect(fresh.has(entry.hash)).toBe(false)
  return errors[0]?.message
}

describe('an entry', () => {
  it('reads back as it was written', () => {
    const entry = Person.owner().write()
    expect(readEntry(Buffer.from(entry.bytes))).toEqual(entry)
  })

  it('keeps its format', () => {
    const author = keyPair(new Uint8Array(32).fill(1))
    const header = { kind: 70, space: '02'.repeat(32), grant: '03'.repeat(32), nonce: '04'.repeat(16) }
    const entry = writeEntry({ ...header, parents: ['05'.repeat(32)], time: 300 }, () => utf8('hi'), author)
    expect(toHex(entry.bytes.subarray(0, -64))).toBe(
      `0146${header.space}${header.grant}${header.nonce}ac0201${'05'.repeat(32)}6869`,
    )
    expect(entry.hash).toMatchInlineSnapshot(
      `"a558eff6cb505511d0e374ed8c1d20867c49527a3c85008c612c8a7ebc86d386"`,
    )
    expect(log.feedId(author.did, header.nonce)).toMatchInlineSnapshot(`"aa4d9817395279b489b9486d738f82d4"`)
  })

  it('is refused if it is of a newer format, of none, or too large', () => {
    const { bytes } = Person.owner().write()
    expect(() => readEntry(bytes.with(0, 2))).toThrow(failsWith('newer-format'))
    expect(() => readEntry(bytes.with(0, 0))).toThrow(failsWith('invalid-value'))
    expect(() => readEntry(new Uint8Array(log.MAX_ENTRY_BYTES + 1))).toThrow(failsWith('too-large'))
  })

  it('opens with its own key only, and only under its own header', () => {
    const owner = Person.owner()
    const key = owner.rotate()
    const [first, second] = [owner.write('one', key), owner.write('two', key)]
    expect(Buffer.from(first.bytes).includes('one')).toBe(false)
    expect(openContent(first, entryKey(first, key))).toEqual(utf8('one'))
    expect(openContent(second, entryKey(first, key))).toBeNull()
    const moved = writeEntry({ ...first, time: 1 }, () => bodyOf(first), owner.identity)
    expect(openContent(moved, entryKey(first, key))).toBeNull()
  })

  it.each([40, 90])('of the unknown kind %i is kept and built on, and changes nothing', (kind) => {
    const owner = Person.owner()
    const later = writeEntry(
      { ...owner.entries[0], kind, parents: [owner.entries[0].hash] },
      () => utf8('?'),
      owner.identity,
    )
    expect(owner.sees([later]).write().parents).toContain(later.hash)
    expect([log.keyIdOf(later), owner.log.get(later.hash)!.act]).toEqual([null, null])
    const empty = new Log(owner.log.space)
    expect(log.admit(empty, owner.entries, owner.did, NOW).admitted).toHaveLength(3)
  })
})

describe('signatures', () => {
  it('are checked once for a run of one author', () => {
    const owner = Person.owner()
    const fresh = merged(owner)
    const run = Array.from({ length: 50 }, () => readEntry(owner.write().bytes.slice()))
    checks.count = 0
    expect(fresh.receive(run).risen).toHaveLength(50)
    expect(checks.count).toBe(1)
  })

  it('keep out content and access entries that their author did not sign', () => {
    const owner = Person.owner()
    const impostor = new Person(keyPair(), owner.log.space, owner.under, owner.entries)
    expect(refusal(owner, impostor.act({ type: 'delete' }))).toMatch(/bad signature/)
    const fresh = merged(owner)
    expect(fresh.receive([missigned(owner.write())]).added).toEqual([])
  })

  it("of one writer prove nothing about another's entry", () => {
    const owner = Person.owner()
    const writer = owner.grant('writer')
    const fresh = merged(owner)
    const forged = missigned(owner.write())
    const carrier = writer.write('on top', undefined, [forged.hash])
    expect(fresh.receive([forged, carrier]).added).toEqual([])
  })

  it('are still checked for an entry that waited while trusted ones came', () => {
    const owner = Person.owner()
    const fresh = merged(owner)
    const [first, second] = [owner.write(), missigned(owner.write())]
    fresh.receive([second])
    expect(fresh.receive([first], true).added.map(({ hash }) => hash)).toEqual([first.hash])
  })
})

describe('a grant', () => {
  const keyAct = (person) => person.keyring.rotate(NOW, random)
  it.each([
    ['reader', 'write', (p) => p.write()],
    ['reader', 'bring in a key', (p) => p.act(keyAct(p))],
    ['writer', 'revoke', (p) => p.act({ type: 'revoke', grants: [], cut: [] })],
    ['writer', 'close', (p) => p.act({ type: 'close', invites: [] })],
    ['admin', 'delete', (p) => p.act({ type: 'delete' })],
    ['admin', 'publish itself as the root', (p) => p.act({ type: 'root', token: p.under.token })],
  ])('as %s does not let its holder %s', (role, _, attempt) => {
    const owner = Person.owner()
    expect(refusal(owner, attempt(owner.grant(role)))).toMatch(/takes the role|only the owner/)
  })

  it('as an invite allows acceptances and nothing else', () => {
    const owner = Person.owner()
    const invite = owner.invite('admin')
    expect(refusal(owner, invite.write())).toMatch(/invite key/)
    const { token } = issueGrant(invite.identity, invite.under, { audience: keyPair().did, role: 'admin' })
    expect(refusal(owner, invite.act({ type: 'grant', token }))).toMatch(/invite key/)
    const direct = issueGrant(owner.identity, owner.under, { audience: keyPair().did, role: 'admin' })
    expect(
      refusal(owner, owner.feed.access(owner.under, { type: 'accept', token: direct.token }, NOW)),
    ).toMatch(/invite key/)
    const guest = invite.accept()
    expect(roleIn(merged(owner, guest), guest)).toBe('admin')
  })

  it('is published only by its issuer, under the grant that the entry names', () => {
    const owner = Person.owner()
    const [admin, invite] = [owner.grant('admin'), owner.invite('reader')]
    const { token } = issueGrant(owner.identity, owner.under, { audience: admin.did, role: 'admin' })
    expect(refusal(owner, admin.act({ type: 'grant', token }))).toMatch(/did not issue/)
    const acceptance = { type: 'accept', token: invite.accept().under.token } as const
    expect(refusal(owner, invite.feed.access(owner.under, acceptance, NOW))).toMatch(/grant that it names/)
  })

  it('holds in its own space only', () => {
    const [owner, other] = [Person.owner(), Person.owner()]
    const foreign = rootGrant(keyPair(), other.did, 'doc')
    const root = new Feed(owner.log, other.identity, random).access(
      foreign,
      { type: 'root', token: foreign.token },
      NOW,
    )
    expect(refusal(owner, root)).toMatch(/another space/)
    const header = { ...owner.entries[0], kind: 64, space: other.log.space }
    expect(
      refusal(
        owner,
        writeEntry(header, () => random(64), owner.identity),
      ),
    ).toMatch(/another space/)
  })

  it('that has not been published lets nothing in until it is', () => {
    const owner = Person.owner()
    const fresh = merged(owner)
    const writer = owner.grant('writer')
    const entry = writer.write()
    expect([fresh.receive([entry]).added, fresh.waiting]).toEqual([[], 1])
    fresh.receive(owner.entries)
    expect([stands(fresh, entry), fresh.waiting]).toEqual([true, 0])
  })

  it('does not let an access entry build on content', () => {
    const owner = Person.owner()
    const header = { ...owner.entries[0], kind: 10, parents: [owner.write().hash] }
    owner.sees([writeEntry(header, () => new Uint8Array(), owner.identity)])
    expect(owner.log.roster.fold.deletion).toBeNull()
  })
})

describe('damaged bytes', () => {
  const damage = fc.record({
    pick: fc.nat(),
    at: fc.nat(),
    bits: fc.integer({ min: 1, max: 255 }),
    how: fc.nat(2),
  })
  const damaged = (bytes, { at, bits, how }) => {
    const place = at % bytes.length
    if (how === 0) return bytes.slice(0, place)
    return how === 1
      ? bytes.with(place, bytes[place] ^ bits)
      : log.concat([bytes.slice(0, place), Uint8Array.of(bits), bytes.slice(place)])
  }
  const orRefused = (run) => {
    try {
      return run()
    } catch (error) {
      expect(error).toBeInstanceOf(KithError)
    }
  }
  const owner = Person.owner()
  const guest = owner.invite('writer').accept()
  owner.sees(guest).write('text', owner.rotate())
  owner.revoke(guest)
  const pickOf = (items, { pick }) => items[pick % items.length]

  it('never get into a log', () => {
    const property = fc.property(damage, (harm) => {
      const entry = orRefused(() => readEntry(damaged(pickOf(owner.entries, harm).bytes, harm)))
      if (entry) expect(owner.log.receive([entry]).added).toEqual([])
    })
    fc.assert(property, { seed: 1, numRuns: 300 })
  })

  it('in a body that a member has signed break neither the fold nor the keys', () => {
    const property = fc.property(damage, fc.integer({ min: 0, max: 11 }), (harm, kind) => {
      const model = pickOf(owner.entries, harm)
      const header = { ...model, kind: kind || model.kind, grant: owner.under.id }
      const copy = new Person(owner.identity, owner.log.space, owner.under)
      copy.log.receive(owner.entries, true)
      copy.sees([writeEntry(header, () => damaged(bodyOf(model), harm), owner.identity)])
      expect(copy.log.roster.owner).toBe(owner.did)
      expect(copy.keyring.ids).toEqual(expect.arrayContaining(owner.keyring.ids))
    })
    fc.assert(property, { seed: 2, numRuns: 120 })
  })

  it('in a wire message give a message or a KithError', () => {
    const { space } = owner.log
    const entries = owner.entries.slice(0, 2).map(({ bytes }) => bytes.slice(0, 20))
    const up = [
      log.hello(owner.identity, random(32), 'ws://relay.test'),
      { type: 'open', spaces: [{ space, cursor: log.START }] },
      { type: 'push', request: 300, space, entries },
      { type: 'findChunks', request: 1, space, hashes: [space] },
    ]
    const down = [
      { type: 'entries', space, cursor: log.advance(log.START, space), total: 2 ** 40, reset: true, entries },
      { type: 'ack', request: 1, cursor: log.START, refused: [{ hash: space, code: 'expired' }] },
      { type: 'failed', request: 0, code: 'too-large', message: 'Zu groß', retryAfter: 0 },
    ]
    const ways = [
      [up, log.writeClientMessage, log.readClientMessage],
      [down, log.writeRelayMessage, log.readRelayMessage],
    ]
    for (const [messages, write, read] of ways) {
      for (const message of messages) expect(read(write(message))).toEqual(message)
      const property = fc.property(damage, fc.uint8Array(), (harm, noise) => {
        orRefused(() => read(noise))
        const result = orRefused(() => read(damaged(write(pickOf(messages, harm)), harm)))
        if (harm.how === 0) expect(result).toBeUndefined()
      })
      fc.assert(property, { seed: 3, numRuns: 1000 })
    }
  })
})

it('a hello proves its DID for one nonce and one address', () => {
  const nonce = random(32)
  const hello = log.hello(keyPair(), nonce, 'ws://one.test')
  expect(log.isProven(hello, nonce)).toBe(true)
  expect(log.isProven(hello, random(32))).toBe(false)
  expect(log.isProven({ ...hello, address: 'ws://two.test' }, nonce)).toBe(false)
  expect(log.isProven({ ...hello, did: keyPair().did }, nonce)).toBe(false)
  expect(log.isProven({ ...hello, did: ` ${hello.did}` }, nonce)).toBe(false)
})
