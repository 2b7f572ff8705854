import * as standard from '../client/default-client.js'
import type { Client as CoreClient, Config } from '../api/client.js'
import type { Collection, Collections } from '../api/collection.js'
import { invalid } from '../base/errors.js'
import { createClient } from '../client/client.js'
import { sortBy, whereEq } from '../client/objects/query.js'
import type { Binding, Client } from './api.js'
import { queryOf, reactiveClient } from './client.js'
import { valueOf, withoutReactivity, type Framework } from './framework.js'
import { Reactive } from './objects.js'
import { providedTo } from './source.js'
import { reactiveText } from './text.js'

/** Checks what a provider is given. */
export function checkClient<C extends CoreClient>(client: C): C {
  if (typeof client?.docFromUrl !== 'function') invalid('A provider takes what createClient() returns.')
  return client
}

/** Makes a binding's functions from its framework. */
export function bind(given: Framework): Binding {
  const framework = given.isServer ? withoutReactivity(given) : given
  const faces = new WeakMap<CoreClient, Client>()
  /** The default client on a server. It is apart from core's, whose identity no page may show. */
  let inert: CoreClient | null = null
  let isOptedOut = false

  // A test with a DOM may well load the framework's server build, and still wants real data.
  const isOnServer = (): boolean => framework.isServer && typeof document === 'undefined'
  const isInert = (): boolean => isOnServer() && !isOptedOut
  const withSsr = (config: Config = {}): Config =>
    typeof config === 'object' && config ? { ...config, ssr: config.ssr ?? true } : config

  function face(core: CoreClient): Client {
    if (core instanceof Reactive && 'currentIdentity' in core) return core as Client
    if (!faces.has(core)) faces.set(core, reactiveClient(framework, core))
    return faces.get(core)!
  }

  function getClient(): Client {
    const provided = providedTo(framework) as CoreClient | undefined
    if (provided) return face(provided)
    if (!isInert()) return face(standard.getClient())
    // Where `init` is called on mount, a server never sees it.
    return face(inert?.isInitialized() ? inert : createClient({ ssr: true }))
  }

  const hasClient = (): boolean =>
    (providedTo(framework) as CoreClient | undefined)?.isInitialized() ??
    (isInert() ? !!inert?.isInitialized() : standard.isInitialized())

  return {
    init(config) {
      if (config?.ssr === false) isOptedOut = true
      if (!isInert()) return face(standard.init(config))
      if (!inert?.isInitialized()) inert = createClient(withSsr(config))
      return face(inert)
    },
    createClient(config) {
      const isForPage = isOnServer() && (framework.isServerBundle || framework.isRendering())
      return face(createClient(isForPage ? withSsr(config) : config))
    },
    getClient,
    isInitialized: hasClient,
    doc: (...args) => getClient().doc(...args),
    createDoc: (...args) => getClient().createDoc(...args),
    docFromUrl: (...args) => getClient().docFromUrl(...args),
    docFromId: (...args) => getClient().docFromUrl(...args),
    collection: (...args) => getClient().collection(...args),
    createCollection: (...args) => getClient().createCollection(...args),
    collectionFromUrl: (...args) => getClient().collectionFromUrl(...args),
    workspace: (name) => getClient().workspace(name),
    createWorkspace: () => getClient().createWorkspace(),
    workspaceFromUrl: (url) => getClient().workspaceFromUrl(url),
    identity: async () => getClient().identity(),
    currentIdentity: () => getClient().currentIdentity(),
    inspectInvite: (linkOrToken) => (hasClient() ? getClient() : standard).inspectInvite(linkOrToken),
    acceptInvite: async (linkOrToken) => getClient().acceptInvite(linkOrToken),
    importDoc: (bytes) => getClient().importDoc(bytes),
    getRepo: () => getClient().getRepo(),
    getConfig: () => getClient().getConfig(),
    query: <T>(given: Collection<T> | Collections<T>) => queryOf(framework, given),
    bindText: (owner, path) => reactiveText(framework, owner, path),
    take: (collection, count) => queryOf(framework, collection).limit(count),
    whereEq: (collection, field, value) =>
      queryOf(framework, collection, (core) => whereEq(core, field as never, valueOf(value) as never)),
    sortBy: (collection, field, direction) =>
      queryOf(framework, collection, (core) => sortBy(core, valueOf(field) as never, valueOf(direction))),
  }
}
