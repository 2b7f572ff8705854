import { realpath, stat } from 'node:fs/promises'
import { STATUS_CODES, type IncomingMessage, type RequestListener, type ServerResponse } from 'node:http'
import { extname, join, relative, resolve, sep } from 'node:path'
import compression from 'compression'
import { contentType } from 'mime-types'
import Negotiator from 'negotiator'
import send from 'send'
import { pathOf, say } from './http.js'
import { invalid } from './options.js'

/** SvelteKit's `immutable` folder, and Vite's `assets/name-HASH.ext`, where the hash is no plain word. */
const HASHED = /\/immutable\/|\/assets\/.*[-.](?![A-Z]?[a-z-]*\d{0,4}\.|\d+x\d+\.)[\w-]{8}\.\w+$/

const isHidden = (part: string): boolean => part.startsWith('.') && part !== '.well-known'

interface Found {
  root: string
  file: string
  etag: string
}

/** The first of these paths that is a file in the folder, wherever its symbolic links lead. */
async function find(folder: string, paths: string[]): Promise<Found | null> {
  for (const path of paths) {
    try {
      // Resolved each time, so that a deployment can swap the folder.
      const root = await realpath(folder)
      const file = await realpath(join(root, path))
      const isInside = file.startsWith(root.endsWith(sep) ? root : root + sep)
      const stats = isInside ? await stat(file) : null
      if (!stats?.isFile()) continue
      // `send` would go by size and time of modification, which two reproducible builds of a page have in common.
      const etag = `W/"${[stats.size, stats.ino, stats.ctimeMs].map((n) => n.toString(36)).join('-')}"`
      return { root, file: relative(root, file), etag }
    } catch {
      // Not there: try the next.
    }
  }
  return null
}

const takesBrotli = (request: IncomingMessage): boolean =>
  !request.headers.range && new Negotiator(request).encoding(['br']) === 'br'

async function serve(folder: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
  let path: string
  try {
    path = decodeURIComponent(pathOf(request))
  } catch {
    return say(response, 400, 'This path is malformed.')
  }
  if (path.split(/[/\\]/).some(isHidden)) return say(response, 404, 'Not found.')
  const own = await find(folder, [path, `${path}.html`, `${path}/index.html`])
  // A link that was pasted with a full stop, or a route with a dot in it, is still a page.
  const isPage = extname(path).length < 2 || request.headers['sec-fetch-mode'] === 'navigate'
  const found = own ?? (isPage ? await find(folder, ['200.html', 'index.html']) : null)
  if (!found) return say(response, 404, 'Not found.')
  const keeps = own && HASHED.test(path) && !own.file.endsWith('.html')
  response.setHeader('Cache-Control', keeps ? 'public, max-age=31536000, immutable' : 'no-cache')
  response.setHeader('X-Content-Type-Options', 'nosniff')
  // Only beside a hashed name is a compressed copy sure to be of the same build.
  const packed = keeps && takesBrotli(request) ? await find(folder, [`${path}.br`]) : null
  if (packed) {
    response.setHeader('Content-Type', contentType(extname(path)) || 'application/octet-stream')
    response.setHeader('Content-Encoding', 'br')
    response.setHeader('Vary', 'Accept-Encoding')
  }
  const { root, file, etag } = packed ?? found
  response.setHeader('ETag', etag)
  const encoded = file.split(sep).map(encodeURIComponent).join('/')
  send(request, `/${encoded}`, {
    root,
    dotfiles: 'allow',
    cacheControl: false,
    lastModified: false,
  })
    .on('error', (error: { status: number; headers?: object }) => refuse(response, error))
    .pipe(response)
}

/** Left to itself, `send` ends the process if a read fails after the headers have gone. */
function refuse(response: ServerResponse, { status, headers }: { status: number; headers?: object }): void {
  if (response.headersSent) return void response.destroy()
  for (const name of response.getHeaderNames()) response.removeHeader(name)
  for (const [name, value] of Object.entries(headers ?? {})) response.setHeader(name, value)
  say(response, status, `${STATUS_CODES[status]}.`)
}

/** Serves a folder's files, compressed, with its `200.html` or `index.html` for every other page. */
export async function serveFolder(path: string): Promise<RequestListener> {
  const folder = resolve(path)
  const found = path.trim() && (await stat(folder).catch(() => null))
  if (!found || !found.isDirectory()) invalid(`There is no folder "${path}" to serve. Build the app first.`)
  const compress = compression({
    filter: (request, response) => response.statusCode !== 206 && compression.filter(request, response),
  })
  return (request, response) =>
    compress(request, response, () => serve(folder, request, response).catch(() => response.destroy()))
}
