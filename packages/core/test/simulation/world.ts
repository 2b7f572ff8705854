// Devices of two releases and their server, in one process. Unlike `createNetwork`, it can put a device to sleep on
// a dead socket, set its clock wrong, and put the server back in time.
import { setImmediate } from 'node:timers/promises'
import { readClientMessage, readRelayMessage, sha256, toHex } from '@kith/log'
import { loadFeatures } from '../../src/base/feature.js'
import { createClient, preload } from '../../src/index.js'
import { MemoryStorage } from '../../src/storage/memory.js'
import { Chance } from '../../src/testing/chance.js'
import { Clock } from '../../src/testing/clock.js'
import { Hub } from '../../src/testing/hub.js'
import { Line } from '../../src/testing/line.js'
import { isWorking } from '../../src/testing/working.js'
import { releaseOne } from '../support/release-1.js'

const TODAY = { createClient, isWorking }
const RELEASE_1 = { createClient: releaseOne.core.createClient, isWorking: releaseOne.isWorking }

/** A server, and when it stored each entry, in that order. */
interface Server {
  hub: any
  stored: Map<string, number>
}

const copyOf = ({ hub, stored }: Server): Server => ({ hub: hub.copy(), stored: new Map(stored) })

/** A socket that can die without closing. */
class Wire extends Line {
  isDead = false

  send(data) {
    if (!this.isDead) super.send(data)
  }

  reply(frame) {
    if (!this.isDead) super.reply(frame)
  }
}

export class Device {
  client
  server: Server | null
  wire: Wire | null = null
  skew = 0
  isAsleep = false
  readonly timers: Clock
  readonly config
  readonly isOld: boolean

  constructor(world: World, isOld: boolean, config) {
    this.timers = new Clock(world.now)
    this.server = world.server
    this.isOld = isOld
    this.config = { storage: new MemoryStorage(), ...config }
  }

  /** Whether it would get an answer from a server now. */
  get isInReach() {
    return this.server !== null && !this.wire?.isDead
  }
}

export class World {
  now = Date.UTC(2030, 0)
  server: Server
  readonly devices = new Set<Device>()
  readonly #seed
  readonly #isArbiter: boolean
  readonly #chance: Chance | null
  readonly #queues = new Set<(() => void)[]>()
  readonly #empty: Server
  #backup: Server
  #runs = 0

  /** `server` is `relay`, `unchecked`, or `old relay` for the rules of release 1. */
  constructor({ seed = 1, server = 'relay', shuffle = false }) {
    this.#seed = seed
    this.#isArbiter = server !== 'unchecked'
    this.#chance = shuffle ? new Chance(`${seed} delivery`) : null
    const hub = new (server === 'old relay' ? releaseOne.Hub : Hub)({
      judges: this.#isArbiter,
      now: () => this.now,
      jumble: (entries) => this.#chance?.jumble(entries) ?? [entries],
    })
    this.server = { hub, stored: new Map() }
    this.#empty = this.#backup = copyOf(this.server)
  }

  device({ isOld = false, ...config } = {}): Device {
    const device = new Device(this, isOld, config)
    this.devices.add(device)
    return this.#start(device)
  }

  async restart(device: Device) {
    await this.until(device.client.close())
    this.#start(device)
  }

  async remove(device: Device) {
    this.connect(device, null)
    await this.until(device.client.close())
    this.devices.delete(device)
  }

  connect(device: Device, server: Server | null = this.server) {
    const [link] = device.client.runtime.links
    if (device.server === server && !device.wire?.isDead && link.phase === 'connected') return
    device.server = server
    if (device.isAsleep) return
    device.wire?.sever()
    link.redial()
  }

  /** Gives these devices a copy of the server. */
  split(devices: Device[]) {
    const server = copyOf(this.server)
    for (const device of devices) this.connect(device, server)
  }

  sleep(device: Device) {
    device.isAsleep = true
    if (device.wire) device.wire.isDead = true
  }

  /** Its timers fire first. Its socket stays dead until it gives that up. */
  wake(device: Device) {
    device.isAsleep = false
    device.timers.moveTo(this.now)
  }

  backUp() {
    this.#backup = copyOf(this.server)
  }

  wipe() {
    this.goBack(this.#empty)
  }

  goBack(to = this.#backup) {
    const old = this.server
    this.server = copyOf(to)
    for (const device of this.devices) if (device.server === old) this.connect(device)
  }

  /** Delivers up to this many frames. */
  async deliver(frames: number) {
    for (await setImmediate(); frames-- > 0 && this.#step();) await setImmediate()
  }

  /** Resolves when nothing more happens until time passes. What was refused is tried again, while that gets anywhere. */
  async settle() {
    await Promise.all([preload(), loadFeatures()])
    const stored = () => this.#servers.reduce((sum, server) => sum + server.stored.size, 0)
    await this.#quiet()
    for (let before = -1; before !== stored();) {
      before = stored()
      const spaces = this.#awake.flatMap(
        ({ client, server }) => (server && client.runtime.session?.spaces.all) || [],
      )
      const routes = spaces.flatMap((space) => space.routes.remote).filter(({ refused }) => refused.size > 0)
      if (routes.length === 0) return
      for (const route of routes) route.channel.retry()
      await this.#quiet()
    }
  }

  /** Waits for a promise, letting frames through, and a little time pass if it must. */
  async until(promise: Promise<any>) {
    let isDone = false
    promise.finally(() => (isDone = true)).catch(() => {})
    for (let seconds = 0; !isDone; seconds += 2) {
      if (seconds > 10) throw new Error('A call did not end.')
      if (seconds > 0) this.#moveTo(this.now + 2000)
      await this.#quiet(() => isDone)
    }
    return promise
  }

  /** The clock jumps, and the timers that are due fire once. */
  async advance(ms: number) {
    this.#moveTo(this.now + ms)
    await this.settle()
  }

  async close() {
    for (const device of [...this.devices]) await this.remove(device)
  }

  get #awake() {
    return [...this.devices].filter(({ isAsleep }) => !isAsleep)
  }

  get #servers() {
    return [...new Set([this.server, ...[...this.devices].flatMap(({ server }) => server ?? [])])]
  }

  #moveTo(time: number) {
    this.now = time
    for (const { timers } of this.#awake) timers.moveTo(time)
    for (const { hub } of this.#servers) hub.review()
  }

  #start(device: Device) {
    const now = () => this.now + device.skew
    const openSocket = () =>
      (device.wire = new Wire(
        (queue) => this.#queues.add(queue),
        (line) => device.server && this.#answer(device.server, line, now),
      ))
    const random = new Chance(`${this.#seed} run ${this.#runs++}`).bytes
    device.client = (device.isOld ? RELEASE_1 : TODAY).createClient({
      broadcastChannel: false,
      inviteBase: 'https://app.example',
      ...device.config,
      sync: 'ws://network.invalid',
      platform: { now, random, after: device.timers.after, openSocket },
    })
    return device
  }

  /** Puts a line through to a server, and notes what the server says that it has stored. */
  #answer({ hub, stored }: Server, line: Line, deviceNow) {
    let pushed: Uint8Array[] | null = null
    let hasJoined = false
    const reply = (frame) => {
      const message = pushed && readRelayMessage(frame)
      for (const hash of message?.type === 'ack' ? pushed.map((bytes) => toHex(sha256(bytes))) : [])
        if (!stored.has(hash) && !message.refused.some((one) => one.hash === hash)) stored.set(hash, this.now)
      line.reply(frame)
    }
    const far = hub.answer({ reply }, deviceNow)
    const receive = (frame) => {
      pushed = hasJoined ? (readClientMessage(frame).entries ?? null) : null
      hasJoined = true
      far.receive(frame)
      pushed = null
    }
    return { receive, end: far.end }
  }

  #step() {
    if (this.#queues.size === 0) return false
    const queue = [...this.#queues][this.#chance?.below(this.#queues.size) ?? 0]
    this.#queues.delete(queue)
    const step = queue.shift()
    if (queue.length > 0) this.#queues.add(queue)
    step?.()
    return true
  }

  async #quiet(isOver = () => false) {
    const isBusy = ({ client, isOld }) => (isOld ? RELEASE_1 : TODAY).isWorking(client.runtime)
    for (let calm = 0, steps = 0; calm < 2; steps++) {
      if (steps > 20_000) throw new Error('The devices never fall quiet.')
      await setImmediate()
      if (isOver()) return
      calm = this.#step() || [...this.devices].some(isBusy) ? 0 : calm + 1
    }
  }
}
