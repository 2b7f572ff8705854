import { bind, type Binding } from '@kith/core/binding'
import { svelte } from './framework.svelte.js'

// Everything of core's, but for the names that are given reactive forms below.
export * from '@kith/core'
export type { Client, Collection, CollectionResult, MaybeGetter, Query, Workspace } from '@kith/core/binding'
export { provideClient } from './framework.svelte.js'

const binding = bind(svelte)

/** Starts the client that the top-level functions use. While it is open, calling again just returns it. */
export const init: Binding['init'] = binding.init

/** A client of its own, for tests or a provider. Apps use `init`. */
export const createClient: Binding['createClient'] = binding.createClient

/** The client that a component above provides, or else the one that `init` has started. */
export const getClient: Binding['getClient'] = binding.getClient

/** Whether there is an open client to use. */
export const isInitialized: Binding['isInitialized'] = binding.isInitialized

/** This identity's document of that name. `initial` shows for keys that were never written. */
export const doc: Binding['doc'] = binding.doc

/** A new document with no name. */
export const createDoc: Binding['createDoc'] = binding.createDoc

/** An existing document: a Kith one, or a plain Automerge one. */
export const docFromUrl: Binding['docFromUrl'] = binding.docFromUrl

/** Another name for `docFromUrl`. */
export const docFromId: Binding['docFromId'] = binding.docFromId

/** This identity's collection of that name. */
export const collection: Binding['collection'] = binding.collection

/** A new collection with no name. */
export const createCollection: Binding['createCollection'] = binding.createCollection

/** An existing collection. */
export const collectionFromUrl: Binding['collectionFromUrl'] = binding.collectionFromUrl

/** This identity's workspace of that name. */
export const workspace: Binding['workspace'] = binding.workspace

/** A new workspace with no name. */
export const createWorkspace: Binding['createWorkspace'] = binding.createWorkspace

/** An existing workspace. */
export const workspaceFromUrl: Binding['workspaceFromUrl'] = binding.workspaceFromUrl

/** A live query over all of a collection. */
export const query: Binding['query'] = binding.query

/** The items whose `field` equals `value`. Dates, lists and maps are compared by content. */
export const whereEq: Binding['whereEq'] = binding.whereEq

/** The first `count` items. */
export const take: Binding['take'] = binding.take

/** All the items, sorted by a field. */
export const sortBy: Binding['sortBy'] = binding.sortBy

/**
 * Keeps an `<input>` or `<textarea>` and a text in step. Use it as `{@attach bindText(doc, path)}`. `path` may be a
 * getter.
 */
export const bindText: Binding['bindText'] = binding.bindText

/** The person using the app, with reactive getters. */
export const identity: Binding['identity'] = binding.identity

/** The identity without an `await`: `null` until it has loaded, and on a server. Reactive. */
export const currentIdentity: Binding['currentIdentity'] = binding.currentIdentity

/** What an invite offers, with its chain and time limits checked. It changes nothing, and needs no `init`. */
export const inspectInvite: Binding['inspectInvite'] = binding.inspectInvite

/** Joins a space. Works offline; a link that a relay then refuses shows in the space's status. */
export const acceptInvite: Binding['acceptInvite'] = binding.acceptInvite

/** Imports a backup or a plain Automerge file, and gives the URL to open. */
export const importDoc: Binding['importDoc'] = binding.importDoc

/** The automerge-repo `Repo` that holds the documents' handles. */
export const getRepo: Binding['getRepo'] = binding.getRepo

/** The configuration in use, with its defaults filled in. */
export const getConfig: Binding['getConfig'] = binding.getConfig
