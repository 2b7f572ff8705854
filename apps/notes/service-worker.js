/* global BUILD -- `{ version, files }`, which vite.config.ts puts ahead of this. */

// This keeps only the app itself. Notes are in Kith's own storage.
const CACHE = `notes-${BUILD.version}`
const KEPT = new Set(['/', ...BUILD.files])

async function install() {
  await (await caches.open(CACHE)).addAll([...KEPT])
  await self.skipWaiting()
}

async function activate() {
  const older = (await caches.keys()).filter((name) => name.startsWith('notes-') && name !== CACHE)
  await Promise.all(older.map((name) => caches.delete(name)))
  await self.clients.claim()
}

async function respond(path, request) {
  return (await caches.match(path, { cacheName: CACHE, ignoreVary: true })) ?? fetch(request)
}

self.addEventListener('install', (event) => event.waitUntil(install()))
self.addEventListener('activate', (event) => event.waitUntil(activate()))
self.addEventListener('fetch', (event) => {
  const { request } = event
  const { origin, pathname } = new URL(request.url)
  if (request.method !== 'GET' || origin !== location.origin) return
  if (KEPT.has(pathname)) event.respondWith(respond(pathname, request))
  else if (/^\/(doc|book)\//.test(pathname)) event.respondWith(respond('/', request))
})
