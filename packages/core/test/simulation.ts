// Plays random lives of one space on the in-memory network, and checks the promises once it has healed.
import { setImmediate } from 'node:timers/promises'
import { parseInvite, ROLES } from '@kith/auth'
import { isAccess, keyIdOf, Keyring, Log } from '@kith/log'
import fc from 'fast-check'
import { expect } from 'vitest'
import { createNetwork } from '../src/testing/index.js'
import { spaceOf } from './network.js'

const WEIGHTS = { edit: 10, grant: 4, invite: 3, accept: 4, revoke: 5, close: 1, leave: 1 }
const UPSETS = { cut: 4, split: 2, heal: 3, restart: 1, advance: 1 }

const pick = fc.nat(59)
const role = fc.constantFrom(...ROLES)
const step = fc.record({
  does: fc.constantFrom(
    ...Object.entries({ ...WEIGHTS, ...UPSETS }).flatMap(([does, n]) => Array(n).fill(does)),
  ),
  who: pick,
  whom: pick,
  role,
  flags: fc.nat(63),
  // How many frames get through before the next step.
  frames: fc.constantFrom(Infinity, Infinity, 0, 2, 6),
})

/** A life of a space: who starts in which role, and what everyone then does. */
export const scenario = fc.record({
  seed: fc.noShrink(fc.nat()),
  kind: fc.constantFrom('collection', 'doc'),
  shuffle: fc.boolean(),
  // A `twin` is a second device of the person before.
  guests: fc.array(fc.constantFrom('admin', 'admin', 'writer', 'writer', 'reader', 'stranger', 'twin'), {
    minLength: 2,
    maxLength: 5,
  }),
  steps: fc.array(step, { maxLength: 30, size: 'max' }),
})

/** How often the runs have reached the cases that the checks are for. */
export const newTally = () => ({ edits: 0, removals: 0, voided: 0, copied: 0, secrets: 0 })

/** Every edit leaves one key that starts with `edit`. */
const marksIn = (view): string[] => JSON.stringify(view.items ?? view.data ?? {}).match(/edit\d+/g) ?? []

class Life {
  readonly net
  readonly devices = []
  readonly links: string[] = []
  readonly edits = []
  readonly tally
  url: string
  kind: string

  constructor({ seed, shuffle, kind }, server, tally) {
    this.net = createNetwork({ seed, server, shuffle, now: Date.UTC(2030, 0) })
    this.kind = kind
    this.tally = tally
  }

  open(client, url = this.url) {
    return this.kind === 'doc' ? client.docFromUrl(url) : client.collectionFromUrl(url)
  }

  async start(guests) {
    for (const guest of ['owner', ...guests]) {
      const twin = guest === 'twin' ? this.devices.at(-1) : null
      const client = this.net.device({ recoveryPhrase: twin?.phrase })
      const identity = await client.identity()
      if (guest === 'owner')
        this.url = (this.kind === 'doc' ? client.createDoc({}) : client.createCollection()).url
      const view = this.open(client)
      this.devices.push({
        client,
        view,
        did: identity.did,
        phrase: identity.recoveryPhrase(),
        held: twin?.held ?? [],
      })
      if (guest === 'owner') this.links.push(await view.inviteLink('writer'))
      if (ROLES.includes(guest)) await this.devices[0].view.grant(identity.did, guest)
    }
    await this.net.settle()
  }

  async play({ does, who, whom, role, flags }) {
    const { net, devices } = this
    const needs = { edit: ['writer', 'admin'], leave: ROLES }[does] ?? ['admin']
    const isAble = ({ view }) => view.status.ready && needs.includes(view.role)
    const able = does in UPSETS || does === 'accept' ? devices : devices.filter(isAble)
    if (able.length === 0) return
    const device = able[who % able.length]
    const other = devices[1 + (whom % (devices.length - 1))]
    const { view } = device
    const flag = (bit) => (flags & (1 << bit)) > 0
    const expires = flag(0) && flag(1) ? '90 min' : null
    switch (does) {
      case 'edit':
        return this.edit(device, flag(0) ? whom : null)
      case 'grant':
        return view.grant(other.did, role, { expires })
      case 'invite': {
        const limits = { expires, maxUses: flag(2) ? 1 : null, acceptWithin: flag(3) ? '30 min' : null }
        return this.links.push(await view.inviteLink(role, limits))
      }
      case 'accept': {
        const link = this.links.at(-1 - (whom % Math.min(3, this.links.length)))
        other.held.push(parseInvite(link))
        return other.client.acceptInvite(link)
      }
      case 'revoke':
        this.tally.removals += (
          await view.revokeGrant(other.did, { keepInvited: flag(0), keepLinks: flag(1) })
        ).length
        return
      case 'close':
        return view.invites.length > 0 && view.closeInvite(view.invites[whom % view.invites.length].id)
      case 'leave':
        return view.leave()
      case 'cut':
        return net.cut(device.client)
      case 'split':
        return net.split(...devices.filter((_, index) => flag(index)).map(({ client }) => client))
      case 'heal':
        return flag(0) ? net.heal() : net.heal(device.client)
      case 'restart':
        device.client = await net.restart(device.client)
        return void (device.view = this.open(device.client))
      case 'advance':
        return net.advance(new Date(net.now + 3_600_000))
    }
  }

  edit(device, index) {
    const { view } = device
    const mark = `edit${this.edits.length}`
    if (this.kind === 'doc') view.change((data) => (data[mark] = true))
    else if (index === null || view.items.length === 0) view.add({ [mark]: true })
    else view.update(view.items[index % view.items.length].id, (item) => (item[mark] = true))
    const space = spaceOf(view)
    space.flushEdits()
    this.edits.push({
      device,
      mark,
      entry: space.log.entries.findLast((e) => !isAccess(e)),
      knew: space.log.roster,
    })
    this.tally.edits++
  }

  checkAgreement() {
    const [{ view: first, did: ownerDid }] = this.devices
    const roles = new Map([[ownerDid, 'admin'], ...first.grants.map((g) => [g.recipientDid, g.role])])
    const shown = ({ items, data, grants, invites, owner }) => ({ items, data, grants, invites, owner })
    for (const [index, { did, view }] of this.devices.entries()) {
      expect(view.role, `the role of device ${index}`).toBe(roles.get(did) ?? null)
      if (!view.role) continue
      expect(view.status, `device ${index}`).toMatchObject({
        state: 'ready',
        pendingChanges: 0,
        syncing: false,
      })
      expect(shown(view), `what device ${index} shows`).toEqual(shown(first))
      expect(spaceOf(view).keyring.ids, `the keys of device ${index}`).toEqual(
        expect.arrayContaining(spaceOf(first).keyring.ids),
      )
    }
  }

  async checkNothingLost() {
    const shared = marksIn(this.devices[0].view)
    for (const { device, mark } of this.edits.filter(({ mark }) => !shared.includes(mark))) {
      const whose = `${mark} of device ${this.devices.indexOf(device)}`
      expect(device.view.privateCopy, `a private copy for ${whose}`).not.toBeNull()
      const copy = this.open(device.client, device.view.privateCopy)
      await copy.whenReady()
      expect(marksIn(copy), `the private copy for ${whose}`).toContain(mark)
      this.tally.copied++
    }
  }

  /** Gives each removed person every entry that any device holds, and every link that they ever had. */
  checkSecrecy() {
    const all = new Log(spaceOf(this.devices[0].view).id)
    for (const { view } of this.devices) all.receive(spaceOf(view).log.entries, true)
    const { access } = all
    this.tally.voided += all.void.size
    const revocations = [...access.entries.values()].filter(({ act }) => act?.type === 'revoke')
    const isUndisputed = ({ hash, under }) => {
      for (let link = under; link; link = link.parent) {
        if (revocations.some((r) => r.act.grants.includes(link.id) && !access.pastOf(r).has(hash)))
          return false
      }
      return access.roster.fold.standing.has(hash)
    }
    for (const { did, view, held } of this.devices) {
      const ways = [
        ...held.map(({ grant }) => grant),
        ...[...access.grants.values()].filter((g) => g.audience === did),
      ]
      const secrets = this.edits.filter(({ knew }) => {
        const enders = [...knew.fold.standing.values()].filter(({ act }) =>
          ['revoke', 'close'].includes(act?.type),
        )
        return (
          ways.every((way) => knew.fold.known.has(way.id) && !knew.isLive(way)) && enders.every(isUndisputed)
        )
      })
      if (ways.length === 0 || secrets.length === 0) continue
      const keyring = new Keyring(all.space, access)
      keyring.unlock([spaceOf(view).session.identity, ...held.map(({ key }) => key)])
      for (const { mark, entry } of secrets)
        expect(keyring.get(keyIdOf(entry)), `the key of ${mark}`).toBeUndefined()
      this.tally.secrets += secrets.length
    }
  }
}

/** Plays one scenario, and throws if a promise is broken. */
export async function simulate(plan, server, tally = newTally()) {
  const life = new Life(plan, server, tally)
  try {
    await life.start(plan.guests)
    for (const step of plan.steps) {
      await life.play(step).catch((error) => {
        // What the rules refuse is part of life. Anything else is a fault.
        if (!['forbidden', 'not-found', 'expired'].includes(error.code)) throw error
      })
      if (step.frames === Infinity) await life.net.settle()
      else for (let frame = 0; frame < step.frames; frame++) await setImmediate()
    }
    life.net.heal()
    await life.net.settle()
    life.checkAgreement()
    await life.checkNothingLost()
    life.checkSecrecy()
  } finally {
    await life.net.close()
  }
}
