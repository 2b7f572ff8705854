import adapter from '@sveltejs/adapter-node'

// Compressing the WebAssembly with Brotli would take most of the build.
export default { kit: { adapter: adapter({ precompress: false }) } }
