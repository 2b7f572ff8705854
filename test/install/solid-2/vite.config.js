import solid from '@solidjs/vite-plugin'

export default { plugins: [solid({ start: true, ssr: true })] }
