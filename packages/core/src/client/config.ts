import type { StorageAdapterInterface } from '@automerge/automerge-repo/slim'
import type { Config, ResolvedConfig } from '../api/client.js'
import { invalid } from '../base/errors.js'
import { IndexedDbStorage } from '../storage/indexeddb.js'
import { MemoryStorage } from '../storage/memory.js'

/** The default of `maxOperations`. */
const MAX_OPERATIONS = 10_000_000

const isBrowser = (): boolean => typeof location === 'object' && typeof indexedDB === 'object'

/** A `sync` URL in its one standard spelling. `http(s)` counts as `ws(s)`, and a page may give just a path. */
function socketUrl(typed: string): string {
  const refuse = (): never => invalid('`sync` takes ws:// or wss:// URLs, such as ws://localhost:3030.')
  if (typeof typed !== 'string') refuse()
  const text = typed.trim()
  let url: URL
  try {
    url = new URL(text, text.startsWith('/') ? globalThis.location?.href : undefined)
  } catch {
    return refuse()
  }
  if (!/^(ws|http)s?:$/.test(url.protocol)) refuse()
  url.hash = ''
  const href = url.href.replace(/^http/, 'ws')
  return url.pathname === '/' && !url.search ? href.slice(0, -1) : href
}

/** The distinct servers of a configuration. */
export const serversOf = ({ sync }: Pick<Config, 'sync'>): string[] => [
  ...new Set([sync ?? []].flat().map(socketUrl)),
]

/** Checks a configuration, and fills in its defaults. */
export function resolveConfig(config: Config = {}): ResolvedConfig {
  if (typeof config !== 'object' || config === null)
    invalid("The configuration is an object, such as { sync: 'ws://…' }.")
  const { sync, storage = true, sharePolicy = 'explicit', network = [], name = 'kith', ssr = false } = config
  if (!ssr) serversOf(config)
  if (sharePolicy !== 'explicit' && sharePolicy !== 'all' && typeof sharePolicy !== 'function') {
    invalid("`sharePolicy` is 'explicit', 'all' or a function.")
  }
  if (typeof storage !== 'boolean' && typeof storage?.loadRange !== 'function') {
    invalid('`storage` is true, false or an automerge-repo storage adapter.')
  }
  if (!Array.isArray(network)) invalid('`network` is a list of automerge-repo network adapters.')
  if (typeof name !== 'string' || name === '') invalid('`name` is a text that is not empty.')
  const { maxOperations = MAX_OPERATIONS } = config
  if (typeof maxOperations !== 'number' || !(maxOperations >= 1))
    invalid('`maxOperations` is a number of at least 1, or Infinity.')
  const { refusedEdits = 'restore' } = config
  if (refusedEdits !== 'restore' && refusedEdits !== 'ask') invalid("`refusedEdits` is 'restore' or 'ask'.")
  if (!['string', 'function'].includes(typeof (config.ticket ?? '')))
    invalid('`ticket` is a text, or a function that gives one.')
  const origin = globalThis.location?.origin
  return Object.freeze({
    sync,
    storage,
    broadcastChannel: config.broadcastChannel ?? isBrowser(),
    sharePolicy,
    backup: config.backup ?? false,
    network,
    name,
    inviteBase: config.inviteBase ?? (origin === 'null' ? undefined : origin),
    maxOperations,
    refusedEdits,
    ssr,
  })
}

/** The storage that a configuration asks for. */
export function storageOf({ storage, name, ssr }: ResolvedConfig): StorageAdapterInterface {
  if (typeof storage === 'object' && !ssr) return storage
  return storage && !ssr && typeof indexedDB === 'object' ? new IndexedDbStorage(name) : new MemoryStorage()
}
