// Opening a space as an app does would sync it, write its cache and do its upkeep, and so change what was to be looked at.
import type { StorageAdapterInterface } from '@automerge/automerge-repo/slim'
import type { Platform } from '../api/platform.js'
import type { Session } from '../client/identity/session.js'
import { OpenSpace } from '../client/spaces/open-space.js'
import type { Port } from '../space/port.js'
import { Records } from '../storage/records.js'
import type { Link } from '../sync/link.js'
import { Route } from '../sync/route.js'
import { ServerLink } from '../sync/server.js'

const nothing = (): void => {}
const done = async (): Promise<void> => {}

/** Stands in for a server, so that a route works out from the stored notes what that one lacks. It carries nothing. */
export class StillLink implements Link {
  readonly kind = 'server'
  readonly phase = 'offline'
  readonly clockOffset = null
  readonly error = null
  readonly peers = 0
  readonly real: ServerLink

  constructor(real: ServerLink) {
    this.real = real
  }

  follow(space: Port): void {
    const channel = { wake: nothing, retry: nothing, signal: nothing, close: nothing, chunks: null }
    new Route(space, this, this.real.url, () => channel)
  }

  connect(): void {}

  disconnect(): void {}
}

const readOnly = (storage: StorageAdapterInterface): StorageAdapterInterface => ({
  load: (key) => storage.load(key),
  loadRange: (prefix) => storage.loadRange(prefix),
  save: done,
  remove: done,
  removeRange: done,
})

/** A space as storage has it now. It reaches no link, its writes go nowhere, and the client does not know of it. */
export function openStill({ me, home }: Session, links: readonly Link[], id: string): OpenSpace {
  // Background timers are for writing caches and checkpoints.
  const after: Platform['after'] = (ms, run, isBackground) =>
    isBackground ? nothing : me.platform.after(ms, run)
  const open = new OpenSpace(id, {
    me: { ...me, platform: { ...me.platform, after } },
    records: new Records(readOnly(home.adapter), home.prefix),
    links: links.flatMap((link) => (link instanceof ServerLink ? new StillLink(link) : [])),
    copy: () => new Promise(nothing),
    flushAll: done,
  })
  // While a space withholds it does no upkeep, whose entries would show here and exist nowhere.
  Object.defineProperties(open.space.endings, { withholds: { value: true }, resume: { value: () => [] } })
  void open.space.load(() => open.files.load())
  return open
}
