/// <reference no-default-lib="true"/>
/// <reference lib="esnext" />
/// <reference lib="webworker" />
/// <reference types="@sveltejs/kit" />
import { build, files, version } from '$service-worker'

declare const self: ServiceWorkerGlobalScope

// This keeps only the app itself. Lists and photos are in Kith's own storage.
const CACHE = `todo-${version}`
const KEPT = new Set(['/', ...build, ...files])

async function install(): Promise<void> {
  await (await caches.open(CACHE)).addAll([...KEPT])
  await self.skipWaiting()
}

async function activate(): Promise<void> {
  const older = (await caches.keys()).filter((name) => name.startsWith('todo-') && name !== CACHE)
  await Promise.all(older.map((name) => caches.delete(name)))
  await self.clients.claim()
}

async function respond(path: string, request: Request): Promise<Response> {
  return (await caches.match(path, { cacheName: CACHE, ignoreVary: true })) ?? fetch(request)
}

self.addEventListener('install', (event) => event.waitUntil(install()))
self.addEventListener('activate', (event) => event.waitUntil(activate()))
self.addEventListener('fetch', (event) => {
  const { request } = event
  const { origin, pathname } = new URL(request.url)
  if (request.method !== 'GET' || origin !== location.origin) return
  if (KEPT.has(pathname)) event.respondWith(respond(pathname, request))
  else if (/^\/(doc\/|(settings|restore|pair)$)/.test(pathname)) event.respondWith(respond('/', request))
})
