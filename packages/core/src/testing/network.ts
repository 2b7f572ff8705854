import { deadline, type Duration } from '@kith/auth'
import { toHex } from '@kith/log'
import { nextTask } from '#platform'
import type { Client, Config } from '../api/client.js'
import { LiveClient } from '../client/client.js'
import { invalid } from '../base/errors.js'
import { ServerLink } from '../sync/server.js'
import { realPlatform } from '../base/platform/platform.js'
import { preload } from '../base/platform/wasm.js'
import { loadFeatures } from '../base/feature.js'
import { Runtime } from '../client/runtime.js'
import { MemoryStorage } from '../storage/memory.js'
import { Chance } from './chance.js'
import { Clock } from './clock.js'
import { Hub } from './hub.js'
import { Line } from './line.js'
import { isWorking } from './working.js'

/** How a test network behaves. */
export interface NetworkOptions {
  /**
   * Repeats identities, ids and the order of delivery. Random by default. Seeded keys can be guessed, so keep them to
   * tests.
   */
  seed?: number | string
  /** Where the clock starts; the real time by default. */
  now?: number | Date
  /**
   * `'relay'` (the default) judges as a Kith relay does. `'unchecked'` takes and serves anything. It has no clock, so
   * only the devices' checks remain, as with a stock Automerge server.
   */
  server?: 'relay' | 'unchecked'
  /** Delivers entries out of order, and some of them twice. */
  shuffle?: boolean
}

/** A client's configuration. The network is its server, and its storage is in memory unless one is given. */
export type DeviceConfig = Omit<Config, 'sync'>

/**
 * Devices and a server in one process, with no sockets and a clock of their own. The server carries presence and
 * files too.
 */
export interface Network {
  /** The time, in ms since the epoch. It moves only by `advance`. */
  readonly now: number
  /** A new device, online. For one whose clock is wrong, pass `platform: { now }`. */
  device(config?: DeviceConfig): Client
  /** Closes a device, and gives its next run: on the same storage, and still cut off if it was. */
  restart(device: Client, changes?: DeviceConfig): Promise<Client>
  /** Takes each of these devices offline. What is on its way is lost. */
  cut(...devices: Client[]): void
  /** Cuts these devices off from the rest but not from each other: they get a copy of the server. */
  split(...devices: Client[]): void
  /** Brings these devices back; all of them, if none is named. */
  heal(...devices: Client[]): void
  /**
   * Resolves when nothing more will happen until the test does something. Frames flow without it, so `whenReady()`
   * and `whenSynced()` work as usual.
   */
  settle(): Promise<void>
  /**
   * Moves the clock on, runs the timers that fall due, and settles. Presence time-outs and storage retries wait for
   * it. Timers run one by one for the first minute, and then the clock jumps, as when a laptop wakes.
   */
  advance(duration: Duration): Promise<void>
  /** Closes every device. */
  close(): Promise<void>
}

/** Timers run one by one for this long. Past it the clock jumps, as when a laptop wakes. */
const STEPPED_MS = 60_000

interface Place {
  config: DeviceConfig
  /** The server that the device can reach. */
  hub: Hub | null
  /** Its open connections. */
  lines: Set<Line>
}

class MemoryNetwork implements Network {
  readonly #seed: string
  readonly #clock: Clock
  readonly #chance: Chance | null
  readonly #hub: Hub
  readonly #places = new Map<LiveClient, Place>()
  /** The directions of lines that have something on its way. */
  readonly #queues = new Set<(() => void)[]>()
  #runs = 0
  #steps = 0
  #isPumping = false

  constructor({ seed, now = Date.now(), server = 'relay', shuffle = false }: NetworkOptions) {
    if (server !== 'relay' && server !== 'unchecked') invalid("`server` is 'relay' or 'unchecked'.")
    if (!(+now >= 0 && Number.isFinite(+now))) invalid('`now` is a Date, or ms since the epoch.')
    this.#seed = String(seed ?? toHex(realPlatform.random(16)))
    this.#clock = new Clock(Math.floor(+now))
    this.#chance = shuffle ? new Chance(`${this.#seed} delivery`) : null
    this.#hub = new Hub({
      judges: server === 'relay',
      now: () => this.now,
      jumble: (entries) => this.#chance?.jumble(entries) ?? [entries],
    })
  }

  get now(): number {
    return this.#clock.now
  }

  readonly device = (config: DeviceConfig = {}): Client => this.#start(config, this.#hub)

  readonly restart = async (device: Client, changes: DeviceConfig = {}): Promise<Client> => {
    const place = this.#placeOf(device)
    await device.close()
    this.#places.delete(device as LiveClient)
    return this.#start({ ...place.config, ...changes }, place.hub)
  }

  readonly cut = (...devices: Client[]): void => this.#move(devices, null)

  readonly split = (...devices: Client[]): void => this.#move(devices, this.#hub.copy())

  readonly heal = (...devices: Client[]): void =>
    this.#move(devices.length > 0 ? devices : [...this.#places.keys()], this.#hub)

  readonly settle = async (): Promise<void> => {
    await Promise.all([preload(), loadFeatures()])
    const stored = (): number => this.#hubs.reduce((sum, { size }) => sum + size, 0)
    await this.#quiet()
    // The clock stands still, so what waits out a back-off is tried now, for as long as that gets anywhere.
    for (let before = -1; before !== stored();) {
      before = stored()
      const spaces = [...this.#places].flatMap(
        ([{ runtime }, { hub }]) => (hub && runtime.session?.spaces.all) || [],
      )
      const waiting = spaces.filter(({ routes }) => routes.remote.some(({ refused }) => refused.size > 0))
      if (waiting.length === 0) return
      for (const { routes } of waiting) for (const route of routes.remote) route.channel.retry()
      await this.#quiet()
    }
  }

  readonly advance = async (duration: Duration): Promise<void> => {
    const clock = this.#clock
    const end = deadline(duration, clock.now)
    const stepped = clock.now + STEPPED_MS
    await this.settle()
    while (clock.now < end) {
      clock.moveTo(clock.next <= stepped ? Math.min(clock.next, end) : end)
      for (const hub of this.#hubs) hub.review()
      await this.#quiet()
    }
    await this.settle()
  }

  readonly close = async (): Promise<void> => {
    await Promise.all([...this.#places.keys()].map((client) => client.close()))
  }

  get #hubs(): Hub[] {
    return [...new Set([this.#hub, ...[...this.#places.values()].flatMap(({ hub }) => hub ?? [])])]
  }

  #placeOf(device: Client): Place {
    const place = this.#places.get(device as LiveClient)
    return (
      place ?? invalid('This is no device of this network. After restart(), use the client that it gave.')
    )
  }

  #start(given: DeviceConfig, hub: Hub | null): Client {
    const config = {
      ...given,
      storage: given.storage === undefined || given.storage === true ? new MemoryStorage() : given.storage,
    }
    const place: Place = { config, hub, lines: new Set() }
    const now = config.platform?.now ?? (() => this.now)
    const random = new Chance(`${this.#seed} run ${this.#runs++}`).bytes
    const openSocket = (): Line => {
      const line = new Line(this.#wake, (line) => place.hub?.answer(line, now) ?? null)
      line.addEventListener('close', () => place.lines.delete(line))
      place.lines.add(line)
      return line
    }
    const client = new LiveClient(
      new Runtime({
        broadcastChannel: false,
        inviteBase: 'https://app.example',
        ...config,
        sync: 'ws://network.invalid',
        platform: { now, random, after: this.#clock.after, ...config.platform, openSocket },
      }),
    )
    this.#places.set(client, place)
    return client
  }

  #move(devices: Client[], hub: Hub | null): void {
    for (const [device, place] of devices.map((one) => [one as LiveClient, this.#placeOf(one)] as const)) {
      if (place.hub === hub) continue
      place.hub = hub
      for (const line of place.lines) line.sever()
      // A device that the test itself has disconnected stays so.
      const { links, errands } = device.runtime
      for (const link of [...links, ...[...errands].flatMap((errand) => errand.links)])
        if (link instanceof ServerLink) link.redial()
    }
  }

  readonly #wake = (queue: (() => void)[]): void => {
    this.#queues.add(queue)
    if (!this.#isPumping) void this.#pump()
  }

  /** One frame a task, as on a real network: a device finishes with each before the next comes. */
  async #pump(): Promise<void> {
    this.#isPumping = true
    try {
      while (this.#queues.size > 0) {
        await nextTask()
        const queue = [...this.#queues][this.#chance?.below(this.#queues.size) ?? 0]
        this.#queues.delete(queue)
        const step = queue.shift()
        if (queue.length > 0) this.#queues.add(queue)
        this.#steps++
        step?.()
      }
    } finally {
      this.#isPumping = false
    }
  }

  async #quiet(): Promise<void> {
    for (let calm = 0; calm < 2;) {
      const steps = this.#steps
      await nextTask()
      const isBusy = this.#isPumping || steps !== this.#steps
      calm = isBusy || [...this.#places.keys()].some(({ runtime }) => isWorking(runtime)) ? 0 : calm + 1
    }
  }
}

/** A network for tests. Its devices are real clients; only the sockets, the clock and randomness are not. */
export const createNetwork = (options: NetworkOptions = {}): Network => new MemoryNetwork(options)
