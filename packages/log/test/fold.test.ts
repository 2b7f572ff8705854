import { keyPair, ROLES } from '@kith/auth'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { Log } from '../src/index.js'
import { contentOf, merged, NOW, Person, roleIn, stands } from './people.js'

describe('a revocation', () => {
  it('ends a grant and all below it', () => {
    const owner = Person.owner()
    const admin = owner.grant('admin')
    const guest = admin.invite('writer').accept()
    expect(roleIn(owner.sees(guest).log, guest)).toBe('writer')
    owner.revoke(admin)
    expect(owner.log.roster.members(NOW)).toEqual([owner.under])
    expect(owner.log.roster.invites(NOW)).toEqual([])
    expect(owner.log.roster.faultFor(guest.did, NOW)).toBe('revoked')
  })

  it('reaches an admin only from above, and never the owner', () => {
    const owner = Person.owner()
    const [left, right] = [owner.grant('admin'), owner.grant('admin')]
    const [below, link] = [left.grant('admin'), owner.invite('admin')]
    for (const target of [owner, left, below, right]) right.sees(below, owner).revoke(target)
    right.close(link)
    below.revoke(left)
    const log = merged(right, below)
    expect([owner, left, right, below].map((one) => roleIn(log, one))).toEqual(Array(4).fill('admin'))
    expect(log.roster.invites(NOW)).toHaveLength(1)
    left.revoke(below)
    expect(roleIn(merged(right, below, left), below)).toBeNull()
  })

  it('by any admin reaches a writer, even one nearer the root', () => {
    const owner = Person.owner()
    const writer = owner.grant('writer')
    const deep = owner.grant('admin').grant('admin').grant('admin')
    const unseen = writer.act({ type: 'ask', keys: [] })
    deep.revoke(writer)
    const log = merged(writer, deep)
    expect([roleIn(log, writer), stands(log, unseen)]).toEqual([null, false])
  })

  it('voids what a removed admin did outside its cut, and all that rests on that', () => {
    const owner = Person.owner()
    const [writer, admin] = [owner.grant('writer'), owner.grant('admin')]
    const seen = admin.act({ type: 'ask', keys: [] })
    owner.sees(admin).revoke(admin)
    admin.revoke(writer)
    const link = admin.invite('admin')
    const puppet = link.accept()
    puppet.revoke(writer)
    const log = merged(puppet, owner)
    expect([roleIn(log, writer), roleIn(log, puppet), stands(log, seen)]).toEqual(['writer', null, true])
  })

  it('keeps an access entry only if it is inside every cut', () => {
    const owner = Person.owner()
    const [admin, writer] = [owner.grant('admin'), owner.grant('writer')]
    admin.sees(owner)
    const ask = writer.act({ type: 'ask', keys: [] })
    owner.sees(writer).revoke(writer)
    admin.revoke(writer)
    expect([stands(owner.log, ask), stands(merged(owner, admin), ask)]).toEqual([true, false])
  })
})

describe('a closure', () => {
  it('keeps the acceptances that it saw, and what others do under the rest is void', () => {
    const owner = Person.owner()
    const writer = owner.grant('writer')
    const link = owner.invite('admin')
    const [early, late] = [link.accept(), link.accept()]
    owner.sees(early).close(link)
    late.revoke(writer)
    const log = merged(late, owner)
    expect([early, late, writer].map((one) => roleIn(log, one))).toEqual(['admin', null, 'writer'])
    expect(log.roster.faultFor(late.did, NOW)).toBe('revoked')
  })

  it('does not end a member', () => {
    const owner = Person.owner()
    const writer = owner.grant('writer')
    owner.close(writer)
    expect(roleIn(owner.log, writer)).toBe('writer')
  })
})

describe('content', () => {
  it('stands inside the cut, and falls outside it', () => {
    const owner = Person.owner()
    const writer = owner.grant('writer')
    const seen = [writer.write(), writer.write()]
    const revocation = owner.sees(writer).revoke(writer)
    const unseen = writer.write()
    expect(writer.log.receive([revocation]).fallen.map(({ hash }) => hash)).toEqual([unseen.hash])
    owner.sees(writer)
    for (const { log } of [owner, writer]) {
      expect([...seen, unseen].map((entry) => stands(log, entry))).toEqual([true, true, false])
      expect([...log.heads]).toEqual([seen[1].hash])
    }
  })

  it('rises when standing content builds on it, and not when void content does', () => {
    const owner = Person.owner()
    const [removed, also, honest] = [owner.grant('writer'), owner.grant('writer'), owner.grant('writer')]
    owner.revoke(removed)
    owner.revoke(also)
    const late = removed.write()
    also.sees(removed).write()
    expect(stands(owner.sees(also).log, late)).toBe(false)
    const onTop = honest.sees(removed).write()
    expect(owner.log.receive([onTop]).risen.map(({ hash }) => hash)).toEqual([late.hash, onTop.hash])
  })

  it('falls when the revocation whose cut kept it turns out void', () => {
    const owner = Person.owner()
    const admin = owner.grant('admin')
    const otherDevice = new Person(owner.identity, owner.log.space, owner.under, owner.entries)
    const late = admin.write()
    admin.act({ type: 'revoke', grants: [], cut: [late.hash] })
    owner.sees(admin).act({ type: 'revoke', grants: [admin.under.id], cut: [] })
    expect(stands(owner.log, late)).toBe(true)
    expect(stands(owner.sees([otherDevice.revoke(admin)]).log, late)).toBe(false)
  })

  it('that is void is not brought back by a second revocation', () => {
    const owner = Person.owner()
    const writer = owner.grant('writer')
    owner.revoke(writer)
    const late = writer.write()
    owner.sees(writer).revoke(writer)
    expect(stands(owner.log, late)).toBe(false)
  })

  it('is not kept by the cut of a revocation that is void itself', () => {
    const owner = Person.owner()
    const admin = owner.grant('admin')
    owner.revoke(admin)
    const late = admin.write()
    admin.act({ type: 'revoke', grants: [], cut: [late.hash] })
    expect(stands(merged(owner, admin), late)).toBe(false)
  })
})

describe('limits', () => {
  it('end access at the moment of expiry, and acceptance at the lapse or the last use', () => {
    const owner = Person.owner()
    const brief = owner.grant('writer', { expiresAt: NOW + 1000 })
    const [lapsing, single] = [
      owner.invite('reader', { acceptBy: NOW + 1000 }),
      owner.invite('reader', { maxUses: 1 }),
    ]
    const faults = (now) => [brief, lapsing, single].map(({ under }) => owner.log.roster.faultOf(under, now))
    expect(faults(NOW + 999)).toEqual([null, null, null])
    const guest = lapsing.accept()
    owner.sees(guest, single.accept())
    expect(faults(NOW + 1000)).toEqual(['expired', 'expired', 'used-up'])
    expect(roleIn(owner.log, guest, NOW + 1000)).toBe('reader')
  })

  it("let a member give up their own grants and nobody else's, and spare their invitees", () => {
    const owner = Person.owner()
    const [other, admin] = [owner.grant('writer'), owner.grant('admin')]
    const invitee = admin.grant('reader')
    admin.act({ type: 'leave', grants: [admin.under.id, other.under.id] })
    owner.leave()
    const log = merged(owner, admin)
    expect([admin, other, invitee, owner].map((one) => roleIn(log, one))).toEqual([
      null,
      'writer',
      'reader',
      'admin',
    ])
  })
})

describe('the fold', () => {
  it('gives a member the best of their roles, and an invite key none', () => {
    const owner = Person.owner()
    const holder = keyPair()
    const [person] = ['reader', 'admin', 'writer'].map((role) => owner.grant(role, {}, holder))
    const link = owner.invite('admin')
    expect([roleIn(owner.log, person), roleIn(owner.log, link)]).toEqual(['admin', null])
  })

  it('picks the same one of two roots everywhere', () => {
    const key = keyPair()
    const [low, high] = [Person.owner(key), Person.owner(key)].sort((a, b) =>
      a.under.id < b.under.id ? -1 : 1,
    )
    for (const log of [merged(low, high), merged(high, low)])
      expect(log.roster.members(NOW)).toEqual([low.under])
  })

  it('comes to the same whatever the order and grouping of arrival', () => {
    const move = fc.tuple(fc.nat(9), fc.nat(), fc.nat(), fc.constantFrom('admin', ...ROLES))
    const property = fc.property(
      fc.array(move, { minLength: 15, maxLength: 30 }),
      fc.infiniteStream(fc.noBias(fc.nat())),
      (moves, draws) => {
        const people = [Person.owner()]
        for (const [does, a, b, role] of moves) {
          const admins = people.filter(
            ({ under }) => under.role === 'admin' && !under.invite && under.depth < 4,
          )
          const [admin, one, other] = [
            admins[a % admins.length],
            people[a % people.length],
            people[b % people.length],
          ]
          if (does < 2) people.push(admin.grant(role))
          else if (does === 2) people.push(admin.invite(role))
          else if (does < 5) admin[other.under.invite ? 'close' : 'revoke'](other)
          else if (does < 7) one.log.receive(other.entries, true)
          else if (one.under.invite) people.push(one.accept())
          else if (one.under.role === 'reader') one.leave()
          else one.write()
        }
        const verdict = (log: Log) => ({
          live: log.roster.live.map(({ id }) => id),
          members: log.roster.members(NOW).map(({ id }) => id),
          standing: [...log.roster.fold.standing.keys()].sort(),
          content: contentOf(log)
            .flatMap((entry) => (log.stands(entry) ? entry.hash : []))
            .sort(),
          heads: [...log.heads].sort(),
        })
        const whole = merged(...people)
        const piecemeal = new Log(whole.space)
        const shown = new Set<string>()
        for (const left = [...whole.entries, ...whole.entries.slice(-5)]; left.length > 0;) {
          const { risen, fallen } = piecemeal.receive(
            left.splice(draws.next().value % left.length, 1 + (draws.next().value % 3)),
          )
          for (const { hash } of fallen) shown.delete(hash)
          for (const { hash } of risen) shown.add(hash)
        }
        expect(verdict(piecemeal)).toEqual(verdict(whole))
        expect([...shown].sort()).toEqual(verdict(whole).content)
      },
    )
    fc.assert(property, { seed: 4, numRuns: 50 })
  }, 240_000)
})
