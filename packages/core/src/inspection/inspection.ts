import type { Client } from '../api/client.js'
import type { Unsubscribe } from '../api/values.js'
import { invalid } from '../base/errors.js'
import type { LiveClient } from '../client/client.js'
import { getClient, isInitialized } from '../client/default-client.js'
import { Runtime } from '../client/runtime.js'
import { IndexedDbStorage } from '../storage/indexeddb.js'
import { MemoryStorage } from '../storage/memory.js'
import { Catalog } from './catalog.js'
import type { ClientFacts, Fault, Page, Sizes, SpaceRow } from './facts.js'
import { pageOf } from './page.js'
import { nameIn } from './people.js'
import { linkFacts } from './routes.js'
import { brief, faultOf } from './secrets.js'
import type { SpaceWatch } from './space-watch.js'

/** A binding's client has all the members of the one that it is the face of. */
const runtimeOf = (client: Pick<Client, 'getConfig'>): Runtime => (client as LiveClient).runtime

/** Throws unless this is a client that can be inspected, or is left out. */
export function checkInspectable(client: unknown): void {
  if (client === undefined || runtimeOf(Object(client)) instanceof Runtime) return
  invalid('The inspector takes what init() or createClient() returns, from the same copy of @kith/core.')
}

/** A look at a client that changes nothing. It works facts out only when it is asked, and listens until it is closed. */
export class Inspection {
  readonly #client: Pick<Client, 'getConfig'> | undefined
  readonly #changed: () => void
  #runtime: Runtime | null = null
  #catalog: Catalog | null = null
  #stops: Unsubscribe[] = []

  /** With no `client` it follows the default one. `changed` is called often, and in the middle of work: it may only take note. */
  constructor(client: Pick<Client, 'getConfig'> | undefined, changed: () => void) {
    this.#client = client
    this.#changed = changed
  }

  /** Catches up with the client and its identity, and says whether there is anything to see. `init` tells nobody, so ask again. */
  update(): 'ready' | 'absent' | 'starting' | 'closed' | 'inert' | Fault {
    const client = this.#client ?? (isInitialized() ? getClient() : null)
    const runtime = client ? runtimeOf(client) : this.#runtime
    if (runtime !== this.#runtime) {
      this.close()
      const { sessionChanged, identityChanged, linksChanged } = (this.#runtime = runtime!)
      this.#stops = [sessionChanged, identityChanged, linksChanged].map((signal) => signal.on(this.#changed))
    }
    const session = runtime && !runtime.closed ? runtime.current : null
    if (session !== (this.#catalog?.session ?? null)) {
      this.#catalog?.close()
      this.#catalog = session && new Catalog(runtime!, session, this.#changed)
    }
    if (!runtime) return 'absent'
    if (runtime.closed) return 'closed'
    if (runtime.config.ssr) return 'inert'
    return faultOf(runtime.failure) ?? (session?.isLoaded ? 'ready' : 'starting')
  }

  /** Only for a client that is `ready`, as is all below. The configuration is picked from, never copied: it has secrets. */
  client(): ClientFacts {
    const { config, records, site, links } = this.#runtime!
    const { identity, index } = this.#catalog!.session
    const { adapter } = records
    return {
      me: { did: identity.did, name: nameIn(index.profile), isMe: true },
      name: brief(config.name),
      storage:
        adapter instanceof IndexedDbStorage
          ? 'indexeddb'
          : adapter instanceof MemoryStorage
            ? 'memory'
            : 'adapter',
      sharePolicy: typeof config.sharePolicy === 'function' ? 'function' : config.sharePolicy,
      backup: config.backup,
      persisted: site.persisted,
      error: faultOf(site.error),
      links: links.map(linkFacts),
    }
  }

  /** The spaces that have `search` as their name, or in their URL or label. */
  spaces(search = '', from = 0): Page<SpaceRow> {
    const rows = this.#catalog!.rows(search)
    return pageOf(rows.length, from, (at) => rows[at])
  }

  /** The spaces that have something to send, or an error. */
  troubled(from = 0): Page<SpaceRow> {
    const rows = this.#catalog!.rows('').filter(({ isWaiting, error }) => isWaiting || error)
    return pageOf(rows.length, from, (at) => rows[at])
  }

  /** Each space's sizes; `null` until they have been measured. */
  sizes(from = 0): Page<{ space: SpaceRow; sizes: Sizes | null }> {
    return this.#catalog!.sizes(from)
  }

  /** Looks at one space, or at none, and lets go of the one before. `null` if the identity has no such space. */
  select(url: string | null): { row: SpaceRow; watch: SpaceWatch } | null {
    const row = url ? this.#catalog!.rows('').find((one) => one.url === url) : undefined
    const watch = this.#catalog!.watch(row?.url ?? null)
    return row && watch ? { row, watch } : null
  }

  /** Reads storage again for the spaces that are not open. */
  reread(): void {
    this.#catalog?.reread()
  }

  close(): void {
    for (const stop of this.#stops.splice(0)) stop()
    this.#catalog?.close()
    this.#catalog = this.#runtime = null
  }
}
