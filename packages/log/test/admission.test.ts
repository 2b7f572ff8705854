import { keyPair } from '@kith/auth'
import { describe, expect, it } from 'vitest'
import { bodyOf, writeEntry } from '../src/entry.js'
import { admit, denialOf, Log, publicInviteKey } from '../src/index.js'
import { merged, missigned, NOW, Person } from './people.js'

const LATER = NOW + 1000

/** The codes with which a relay that holds `held` refuses what `uploader` holds besides. */
function refusals(held: Log, uploader: Person, now = NOW, entries = uploader.entries) {
  const { admitted, refused } = admit(held, entries, uploader.did, now)
  expect(admitted.length + refused.length).toBe(entries.filter(({ hash }) => !held.has(hash)).length)
  return refused.map(({ code }) => code)
}

const denial = (log: Log, did: string, now = NOW) => denialOf(log, did, now)?.code ?? null

describe('a relay', () => {
  it('takes a new space from its owner, and leaves the graph that it was given alone', () => {
    const owner = Person.owner()
    owner.grant('reader')
    owner.write()
    const empty = new Log(owner.log.space)
    expect([refusals(empty, owner), empty.access.entries.size]).toEqual([[], 0])
  })

  it('takes no second root', () => {
    const key = keyPair()
    const [first, second] = [Person.owner(key), Person.owner(key)]
    expect(refusals(first.log, first, NOW, second.entries)).toEqual(['forbidden'])
  })

  it("refuses a reader's edit, a forged one, an orphan, and anything from a stranger", () => {
    const owner = Person.owner()
    const reader = owner.grant('reader')
    const held = merged(owner)
    const [first, second] = [owner.write(), owner.write()]
    expect(refusals(held, reader, NOW, [reader.write()])).toEqual(['forbidden'])
    expect(refusals(held, owner, NOW, [missigned(first)])).toEqual(['forbidden'])
    expect(refusals(held, owner, NOW, [second])).toEqual(['not-found'])
    expect(refusals(held, Person.owner(), NOW, [first])).toEqual(['forbidden'])
    expect(refusals(held, reader, NOW, [first])).toEqual([])
  })

  it('refuses all once the space is deleted', () => {
    const owner = Person.owner()
    const writer = owner.grant('writer')
    const late = writer.write()
    owner.act({ type: 'delete' })
    expect([refusals(owner.log, writer), refusals(owner.log, owner, NOW, [late])]).toEqual([
      ['deleted'],
      ['deleted'],
    ])
    expect([denial(owner.log, owner.did), denialOf(owner.log, writer.did, NOW)!.entries]).toEqual([
      'deleted',
      owner.entries,
    ])
  })

  it('refuses late work by its code, from its author or a reader, but takes it from another writer', () => {
    const owner = Person.owner()
    const [reader, writer] = [owner.grant('reader'), owner.grant('writer')]
    const [brief, removed] = [owner.grant('writer', { expiresAt: LATER }), owner.grant('writer')]
    const [lapsed, single] = [
      owner.invite('writer', { acceptBy: LATER }),
      owner.invite('writer', { maxUses: 1 }),
    ]
    owner.sees(single.accept()).revoke(removed)
    brief.write()
    removed.write()
    for (const [late, code] of [
      [brief, 'expired'],
      [removed, 'revoked'],
      [lapsed.accept(), 'expired'],
      [single.accept(), 'used-up'],
    ]) {
      expect(refusals(owner.log, late, LATER)).toEqual([code])
      expect(refusals(owner.log, reader, LATER, late.entries)).toEqual([code])
      expect(refusals(owner.log, writer, LATER, late.entries)).toEqual([])
    }
  })

  it('takes late work that is inside a cut, or that a standing edit builds on, from a reader too', () => {
    const owner = Person.owner()
    const [reader, writer, removed] = [owner.grant('reader'), owner.grant('writer'), owner.grant('writer')]
    const held = merged(owner)
    removed.write()
    removed.write()
    owner.sees(removed).revoke(removed)
    expect(refusals(held, reader, NOW, owner.entries)).toEqual([])
    removed.write()
    writer.sees(removed).write()
    expect(refusals(owner.log, reader, NOW, writer.entries)).toEqual([])
  })

  it('does not let anyone carry their own lapsed acceptance in, or a reader that of another', () => {
    const owner = Person.owner()
    const [writer, reader] = [owner.grant('writer'), owner.grant('reader')]
    const link = owner.invite('admin', { acceptBy: LATER })
    writer.sees(link.accept(writer.identity)).write()
    expect(refusals(owner.log, writer, LATER)).toEqual(['expired', 'expired'])
    reader.sees(link.accept()).act({ type: 'ask', keys: [] })
    expect(refusals(owner.log, reader, LATER)).toEqual(['expired', 'expired'])
  })

  it("does not let a link's key carry a lapsed acceptance in", () => {
    const owner = Person.owner()
    const late = owner.invite('admin', { acceptBy: LATER }).accept().entries.at(-1)!
    const link = owner.invite('writer')
    const guest = link.accept()
    const model = guest.entries.at(-1)!
    const carrier = writeEntry({ ...model, parents: [late.hash] }, () => bodyOf(model), link.identity)
    expect(refusals(owner.log, guest, LATER, [late, carrier])).toEqual(['expired', 'expired'])
  })

  it('does not let a writer carry in a second root, or their own lapsed acceptance under late work', () => {
    const key = keyPair()
    const [owner, usurper] = [Person.owner(key), Person.owner(key)]
    const [writer, brief] = [owner.grant('writer'), owner.grant('writer', { expiresAt: LATER })]
    const [root] = usurper.entries
    const carrier = writer.write('', undefined, [root.hash])
    expect(refusals(owner.log, writer, NOW, [root, carrier])).toEqual(['forbidden', 'forbidden'])
    brief.sees(owner.invite('admin', { acceptBy: LATER }).accept(writer.identity)).write()
    expect(refusals(owner.log, writer, LATER, brief.entries)).toEqual(['expired', 'expired'])
  })

  it('gives a single-use link to the first of a batch, and lets that person accept on a second device', () => {
    const owner = Person.owner()
    const link = owner.invite('reader', { maxUses: 1 })
    const [first, second] = [link.accept(), link.accept()]
    expect(refusals(owner.log, first, NOW, merged(first, second).entries)).toEqual(['used-up'])
    expect(refusals(first.log, link.accept(first.identity))).toEqual([])
  })

  it('does not let a lapsed link lengthen the access of a member', () => {
    const owner = Person.owner()
    const brief = owner.grant('writer', { expiresAt: LATER + 1000 })
    const again = owner.invite('writer', { acceptBy: LATER }).accept(brief.identity)
    expect(refusals(owner.log, again, LATER)).toEqual(['expired'])
  })

  it('takes the edits that someone made before leaving, and none after', () => {
    const owner = Person.owner()
    const writer = owner.grant('writer')
    writer.write()
    writer.leave()
    expect(refusals(owner.log, writer)).toEqual([])
    owner.sees(writer)
    writer.write()
    expect(refusals(owner.log, writer)).toEqual(['revoked'])
  })

  it('lets a member build on what they did under an acceptance that came too late', () => {
    const owner = Person.owner()
    const link = owner.invite('writer')
    const late = link.accept()
    const lost = late.write('too late', late.rotate())
    owner.close(link)
    const again = owner.grant('writer', {}, late.identity).sees(late)
    again.write('', undefined, [lost.hash])
    expect(refusals(owner.log, again)).toEqual([])
  })
})

describe('a relay serves a space', () => {
  it('to members and open invites, and says why not to the rest', () => {
    const owner = Person.owner()
    const [brief, link] = [
      owner.grant('reader', { expiresAt: LATER }),
      owner.invite('reader', { acceptBy: LATER }),
    ]
    const ask = (now) => [owner, brief, link, Person.owner()].map(({ did }) => denial(owner.log, did, now))
    expect(ask(NOW)).toEqual([null, null, null, 'forbidden'])
    expect(ask(LATER)).toEqual([null, 'expired', 'expired', 'forbidden'])
    expect(denial(new Log(owner.log.space), owner.did)).toBe('not-found')
  })

  it('to anyone while its public invite is open', () => {
    const owner = Person.owner()
    const open = owner.grant('writer', { invite: {} }, publicInviteKey(owner.log.space))
    expect(denial(owner.log, keyPair().did)).toBeNull()
    owner.close(open)
    expect(denialOf(owner.log, keyPair().did, NOW)).toEqual({ code: 'forbidden', entries: [] })
  })

  it('to the removed only as far as proves their removal, also if their grant is void', () => {
    const owner = Person.owner()
    const admin = owner.grant('admin')
    owner.revoke(admin)
    const proof = owner.entries
    const invitee = admin.grant('writer')
    owner.sees(invitee).rotate()
    for (const { did } of [admin, invitee])
      expect(denialOf(owner.log, did, NOW)).toEqual({ code: 'revoked', entries: proof })
  })
})
