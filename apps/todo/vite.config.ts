import type { Server } from 'node:http'
import { sveltekit } from '@sveltejs/kit/vite'
import { defineConfig, type Plugin } from 'vite'

/** Mounts a relay on the development server, on a path that leaves Vite's own socket alone. */
const relay: Plugin = {
  name: 'kith-relay',
  async configureServer({ httpServer }) {
    if (!httpServer) return
    const { startRelay } = await import('@kith/relay')
    const started = await startRelay({ server: httpServer as Server, path: '/sync', store: '.kith/relay' })
    httpServer.once('close', () => void started.close())
  },
}

export default defineConfig({
  plugins: [sveltekit(), relay],
  // In this workspace Kith's WebAssembly lies outside the app's folder.
  server: { fs: { allow: ['../../packages'] } },
  build: {
    reportCompressedSize: false,
    // Kith's fallback for hosts that cannot serve WebAssembly. The service worker would fetch its 5 MB for nothing.
    rolldownOptions: { external: [/automerge\.wasm\.base64/] },
  },
})
