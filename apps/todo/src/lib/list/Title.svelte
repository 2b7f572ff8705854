<!-- @component A to-do's text, with its web addresses as links. -->
<script lang="ts">
  import { stretchesOf } from './links.js'

  let { title }: { title: string } = $props()
</script>

{#each stretchesOf(title) as { text, href }, index (index)}
  {#if href}
    <a {href} target="_blank" rel="external noopener noreferrer" dir="ltr" draggable="false">{text}</a>
  {:else}{text}{/if}
{/each}
