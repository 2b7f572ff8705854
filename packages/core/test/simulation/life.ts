// Plays a scenario, and writes down what people did and what they had seen when they did it.
import { parseInvite, ROLES } from '@kith/auth'
import { spaceOf } from '../support/network.js'
import { LIE, MOVES } from './checkpoints/moves.js'
import { WholeLogs } from './checkpoints/whole-logs.js'
import { World } from './world.js'

const [HOUR, DAY] = [3_600_000, 86_400_000]

/** What the rules refuse is part of life. Anything else is a fault. */
const REFUSALS = ['forbidden', 'not-found', 'expired', 'revoked', 'used-up']

const ADMIN = ['admin']
/** The roles that an act takes. */
export const NEEDS: Record<string, readonly string[]> = {
  edit: ['writer', 'admin'],
  leave: ROLES,
  grant: ADMIN,
  invite: ADMIN,
  remove: ADMIN,
  close: ADMIN,
  checkpoint: ADMIN,
  forgeCheckpoint: ADMIN,
}

export class Life {
  readonly world: World
  readonly people = []
  readonly devices = []
  /** The sharing calls that went through, and the edits. Each has `had`, the hashes that its device held. */
  readonly calls = []
  readonly edits = []
  /** The entries by which devices passed on keys. */
  readonly sealings = []
  /** The wrong checkpoints. */
  readonly forgeries = []
  readonly logs = new WholeLogs()
  readonly story: string[] = []
  /** Whether a server was split or put back, so that its order says little. */
  isUnruly = false
  /** How far any device's clock was ahead. */
  mostSkew = 0
  url: string
  readonly plan
  protected readonly needs = NEEDS
  /** The device that takes the next step, and that does not hear of this one. */
  #stale = null

  constructor(plan, server) {
    this.plan = plan
    this.world = new World({ ...plan, server })
  }

  open(client, url = this.url) {
    return this.plan.kind === 'doc' ? client.docFromUrl(url) : client.collectionFromUrl(url)
  }

  protected create(client) {
    return this.plan.kind === 'doc' ? client.createDoc({}) : client.createCollection()
  }

  /** Plays an act that only another kind of life has. */
  protected act?(device, step, able): Promise<unknown>

  /** Hears of each space that a device opens, before it writes there. */
  protected opened?(device, space): void

  /** A new device: of a new person, or a further one of `person`. */
  async join(person, isOld) {
    const device: any = this.world.device({ isOld, recoveryPhrase: person?.phrase })
    const identity = await device.client.identity()
    if (!person) {
      person = {
        name: 'OABCDE'[this.people.length],
        did: identity.did,
        phrase: identity.recoveryPhrase(),
        links: [],
      }
      this.people.push(person)
    }
    const number = this.devices.filter((one) => one.person === person).length + 1
    const name = number > 1 ? `${person.name}'s device ${number}` : person.name
    Object.assign(device, {
      person,
      name,
      identity: device.client.runtime.session.identity,
      sawOut: new Set(),
    })
    const { client } = device
    this.url ??= this.create(client).url
    this.devices.push(device)
    this.#watch(device)
    if (isOld) this.story.push(`${name} runs release 1`)
    return device
  }

  async start() {
    const { world, plan } = this
    let admin
    for (const [index, guest] of ['owner', ...plan.guests].entries()) {
      const device = await this.join(
        guest === 'twin' ? this.people.at(-1) : null,
        (plan.old >> index) % 2 === 1,
      )
      await world.settle()
      if (guest === 'owner') await this.invite((admin = device), 'writer', {})
      if (guest === 'protégé') await this.grant(admin, device.person, 'writer', {})
      if (ROLES.includes(guest)) await this.grant(this.devices[0], device.person, guest, {})
      if (guest === 'admin') admin = device
    }
    await world.settle()
    world.backUp()
  }

  async play(step, next) {
    const chosen = this.#stale
    this.#stale = next?.apart && next.does in this.needs ? this.#choose(next) : null
    if (this.#stale?.server && this.#stale !== chosen) {
      this.story.push(`${this.#stale.name} goes offline`)
      this.world.connect(this.#stale, null)
    }
    await this.#play(step, chosen).catch((error) => {
      if (!REFUSALS.includes(error.code)) throw error
    })
    if (step.frames !== 'all') return this.world.deliver(step.frames)
    await this.world.settle()
    for (const device of this.devices) this.#noteWhoIsOut(device)
  }

  /** Everyone comes back with the right time, and an admin on today's release is among them. */
  async end(needsAdmin: boolean) {
    const { world } = this
    this.story.push('all sync')
    for (const device of world.devices) world.wake(device)
    await world.settle()
    for (const device of world.devices) {
      if (device.skew) world.connect(device, null)
      device.skew = 0
      world.connect(device)
    }
    await world.settle()
    const [owner] = this.people
    if (needsAdmin && !this.devices.some(({ person, isOld }) => person === owner && !isOld))
      await this.join(owner, false)
    await world.settle()
  }

  invite(device, role, options) {
    const terms = Object.entries(options).flatMap(([name, value]) => (value ? `, ${name} ${value}` : []))
    const name = `link ${this.calls.filter(({ type }) => type === 'invite').length + 1}`
    const call = { type: 'invite', role, name, maxUses: options.maxUses }
    return this.#call(device, call, `makes ${name} for a ${role}${terms.join('')}`, async (view) => {
      const link = await view.inviteLink(role, options)
      const { grant, key } = parseInvite(link)
      return { link, key, id: grant.id, expiresAt: grant.expiresAt, acceptBy: grant.invite.acceptBy }
    })
  }

  grant(device, person, role, options) {
    const words = `makes ${person.name} a ${role}${options.expires ? ` for ${options.expires}` : ''}`
    return this.#call(device, { type: 'grant', person, role }, words, async (view) => ({
      expiresAt: (await view.grant(person.did, role, options)).expiresAt?.getTime() ?? null,
    }))
  }

  #remove(device, person, options, thenEdits) {
    const terms = Object.entries(options).flatMap(([name, value]) => (value ? `, with ${name}` : []))
    const call = { type: 'remove', person, ...options }
    return this.#call(device, call, `removes ${person.name}${terms.join('')}`, async (view) => {
      const removing = view.revokeGrant(person.did, options)
      if (thenEdits) this.edit(device, null, call)
      const lost = await removing
      return {
        leftOpen: view.invites.map(({ id }) => id),
        people: this.people.filter((one) => one === person || lost.includes(one.did)),
      }
    })
  }

  async #accept(device, invite) {
    const { log } = spaceOf(device.view)
    const had = this.heldBy(spaceOf(device.view))
    device.person.links.push(invite)
    const how = this.describe(device)
    await this.world.until(device.client.acceptInvite(invite.link))
    this.story.push(`${how} accepts ${invite.name}`)
    const isOwn = ({ hash, published }) =>
      !had.has(hash) && published?.parent?.id === invite.id && published.audience === device.person.did
    const wrote = log.entries.filter(isOwn).map(({ hash }) => hash)
    const { role, expiresAt } = invite
    if (wrote.length > 0)
      this.calls.push({
        type: 'accept',
        device,
        by: device.person,
        person: device.person,
        invite,
        role,
        expiresAt,
        had,
        wrote,
      })
  }

  async #call(device, call, words, make) {
    const { view } = device
    const space = spaceOf(view)
    const { log, calls } = space
    const hashes = () => this.heldBy(space)
    const observe = (act) => {
      call.had = new Set(hashes())
      try {
        return act()
      } finally {
        call.wrote = log.entries.flatMap(({ act, hash }) =>
          act && !act.boxes && !call.had.has(hash) ? hash : [],
        )
      }
    }
    const wasStored = device.isInReach ? new Set(device.server.stored.keys()) : new Set()
    Object.assign(call, {
      device,
      by: device.person,
      time: this.world.now,
      wasStored,
      had: new Set(hashes()),
      wrote: [],
    })
    const line = this.story.push(`${this.describe(device)} ${words}`) - 1
    if (calls)
      calls.make = (act, ...rest) =>
        Object.getPrototypeOf(calls).make.call(calls, () => observe(act), ...rest)
    try {
      Object.assign(call, await this.world.until(calls ? make(view) : observe(() => make(view))))
      call.said = this.story[line]
      this.calls.push(call)
    } catch (error) {
      this.story[line] += ` (refused: ${error.code})`
      throw error
    }
  }

  protected edit(device, index, after = null) {
    const { view } = device
    const mark = `edit${this.edits.length}`
    if (this.plan.kind === 'doc') view.change((data) => (data[mark] = true))
    else if (index === null || view.items.length === 0) view.add({ [mark]: true })
    else view.update(view.items[index % view.items.length].id, (item) => (item[mark] = true))
    const space = spaceOf(view)
    space.flushEdits()
    const entry = space.log.entries.at(-1)
    const [had, isOnLie] = [this.heldBy(space), JSON.stringify(view.items ?? []).includes(`":${LIE}`)]
    this.edits.push({ device, by: device.person, mark, entry, had, isOnLie, wrote: [entry.hash], after })
    this.story.push(`${this.describe(device)} writes ${mark}${after ? ' without waiting' : ''}`)
  }

  #able({ does }) {
    const isAble = (one) =>
      one.isAsleep === (does === 'wake') &&
      (!this.needs[does] || (one.view.status.ready && this.needs[does].includes(one.view.role)))
    return [...this.world.devices].filter(isAble)
  }

  #choose(step, able = this.#able(step)): any {
    return able[step.who % able.length]
  }

  async #play(step, chosen) {
    const { world, story } = this
    const { does, who, whom, role, flags, about } = step
    const flag = (bit) => (flags & (1 << bit)) > 0
    const able = this.#able(step)
    const online = able.filter((one) => one !== this.#stale)
    const device = able.includes(chosen) ? chosen : this.#choose(step, online.length > 0 ? online : able)
    if (!device) return
    const last = this.calls.findLast(({ person }) => person)
    const near = { 'the same': last?.person, 'the caller': last?.by }[about]
    const others = this.people.length > 1 ? this.people.slice(1) : this.people
    const other = others.includes(near) ? near : others[whom % others.length]
    const invites = this.calls.filter(({ type }) => type === 'invite')
    const expires = flag(0) && flag(1) ? '90 min' : null
    switch (does) {
      case 'edit':
        return this.edit(device, flag(0) ? whom : null)
      case 'grant':
        return this.grant(device, other, role, { expires })
      case 'invite':
        return this.invite(device, role, {
          expires,
          maxUses: flag(2) ? 1 : null,
          acceptWithin: flag(3) ? '30 min' : '7d',
        })
      case 'accept': {
        const outsiders = able.filter(({ view }: any) => !view.role)
        const guest =
          (!flag(0) || !flag(1)) && outsiders.length > 0 ? outsiders[who % outsiders.length] : device
        return this.#accept(guest, invites.at(-1 - (whom % Math.min(3, invites.length))))
      }
      case 'remove':
        return this.#remove(device, other, { keepInvited: flag(0), keepLinks: flag(1) }, flag(2) && flag(3))
      case 'close': {
        const open = invites.filter(({ id }) => device.view.invites.some((one) => one.id === id))
        const invite = open[whom % open.length]
        return (
          invite &&
          this.#call(device, { type: 'close', invite }, `closes ${invite.name}`, (view) =>
            view.closeInvite(invite.id),
          )
        )
      }
      case 'leave':
        return this.#call(device, { type: 'leave', person: device.person }, 'leaves', (view) => view.leave())
      case 'cut':
        story.push(`${device.name} goes offline`)
        return world.connect(device, null)
      case 'heal':
        story.push(`${flag(0) ? 'everyone who is awake' : device.name} is back online`)
        return (flag(0) ? able : [device]).forEach((one) => world.connect(one))
      case 'sleep':
        await world.settle()
        story.push(`${device.name} goes to sleep`)
        return world.sleep(device)
      case 'wake':
        story.push(`${device.name} wakes, on a dead socket`)
        return world.wake(device)
      case 'wait':
        story.push(flag(0) ? 'eight days pass' : 'an hour passes')
        return world.advance(flag(0) ? 8 * DAY : HOUR)
      case 'clock':
        device.skew = flag(0) ? -DAY : 9 * DAY
        this.mostSkew = Math.max(this.mostSkew, device.skew)
        return story.push(`the clock of ${device.name} is ${flag(0) ? 'a day behind' : 'nine days ahead'}`)
      case 'split': {
        const some = able.filter((_, index) => flag(index))
        this.isUnruly ||= some.length > 0
        story.push(`a copy of the server serves ${some.map(({ name }: any) => name).join(', ') || 'nobody'}`)
        return world.split(some)
      }
      case 'backUp':
        story.push('the server is backed up')
        return world.backUp()
      case 'goBack':
        this.isUnruly = true
        story.push('the server goes back to its backup')
        return world.goBack()
      case 'restart':
        story.push(`${device.name} restarts`)
        await world.restart(device)
        this.#watch(device)
        return world.settle()
      case 'lose':
        if (device.person === this.people[0]) return
        story.push(`${device.name} is never switched on again`)
        device.lastLog = this.logs.of(spaceOf(device.view))
        return world.remove(device)
      default:
        return does in MOVES ? MOVES[does](this, device) : this.act(device, step, able)
    }
  }

  /** The hashes of the entries that a space holds, or has a checkpoint of. */
  protected heldBy(space) {
    return new Set(this.logs.of(space).entries.map(({ hash }) => hash))
  }

  describe(device) {
    if (device.isInReach) return device.name
    return `${device.name}, ${device.server ? 'on a dead socket' : 'offline'},`
  }

  #noteWhoIsOut(device) {
    if (device.lastLog || !device.view.status.ready) return
    const { log } = spaceOf(device.view)
    for (const call of this.calls) {
      const isShown =
        call.type === 'remove' && call.wrote.every((hash) => log.has(hash) && log.stands(log.get(hash)))
      if (isShown) device.sawOut.add(call)
    }
  }

  #watch(device) {
    const view = (device.view = this.open(device.client))
    const watchSpace = (space) => {
      this.opened?.(device, space)
      const append = space.append
      space.append = (entry, edits) => {
        append.call(space, entry, edits)
        const to = space.log.get(entry.hash).act?.boxes?.map((box) => box.to)
        this.logs.note([entry])
        const had = to && this.heldBy(space)
        if (to) this.sealings.push({ device, to, had, sawOut: [...device.sawOut] })
      }
    }
    if (spaceOf(view)) watchSpace(spaceOf(view))
    else view.opening.bound.on(({ space }) => watchSpace(space))
  }
}
