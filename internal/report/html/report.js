"use strict";(()=>{function n(e,t={},...r){let[o="div",...i]=e.split("."),s=document.createElement(o);s.classList.add(...i);for(let[a,c]of Object.entries(t))s.setAttribute(a,c);return p(
s,...r),s}function p(e,...t){e.replaceChildren(...t.filter(r=>r!==!1&&r!==void 0))}function M(e){return e.split(/(?=\.[a-z])|(?<=\/)/).flatMap(t=>[n("wbr"),t]).
slice(1)}function f(e,t,r,...o){let i=n(`button${e}`,{type:"button",...t},...o);return i.addEventListener("click",r),i}function I(e,t){let r=document.getElementById(
e);if(!(r instanceof t))throw new Error(`the page has no #${e}`);return r}function E(e,t){return`${e.toLocaleString("en")} ${t}${e===1?"":"s"}`}var X={denied:"b\
ad",failed:"bad",error:"bad",warned:"warn",warning:"warn","error ignored":"warn",audited:"info",passed:"good"};function w(e){return X[e]??"plain"}function $(e){
return n(`span.badge.${w(e)}`,{},e)}var H=50;function A(e){return n("div.entry",{},n("p",{},n("span.message",{},e.message),e.place&&n("code.muted",{},...M(e.place))),e.details&&n("pre.evidence",{},
...M(e.details.join(`
`))))}function B(e,t){return n("li.finding",{},n("div.about",{},n("p",{},$(e.outcome),e.severity&&n("span.severity.muted",{},e.severity)),n("h3",{},e.subject),n(
"p.rule",{},e.rule),t&&n("p.description.muted",{},t)),n("div.entries",{},...e.entries.map(A)))}function N(e){return n("li.problem",{},$(e.level??"error"),A(e))}
function S(e,t){let r=n("ul",{tabindex:"-1"}),o=n("span.muted"),i=l=>()=>{c+=l*H,L(),r.focus({preventScroll:!0}),r.scrollIntoView()},s=f(".control",{},i(-1),"Pr\
evious"),a=f(".control",{},i(1),"Next"),c=0;function L(){let l=Math.min(c+H,e.length);p(r,...e.slice(c,l).map(t)),p(o,`${(c+1).toLocaleString("en")} to ${l.toLocaleString(
"en")} of ${e.length.toLocaleString("en")}`),s.toggleAttribute("disabled",c===0),a.toggleAttribute("disabled",l===e.length)}return L(),n("div.paged",{},r,e.length>
H&&n("nav",{"aria-label":"Pages"},o,s,a))}var T=["outcome","severity","rule","namespace"],h=["denied","failed","warned","audited","error ignored","not judged","excepted"],b=["Critical","High","Medium","\
Low","Info",""];function v(e,t){return t||(e==="namespace"?"(cluster-scoped)":"(no severity)")}function z(e,t){return h.indexOf(e.outcome)-h.indexOf(t.outcome)||
b.indexOf(e.severity)-b.indexOf(t.severity)}var P=new WeakMap;function Y(e){let t=P.get(e);return t===void 0&&(t=[e.rule,e.subject,...e.entries.flatMap(r=>[r.place,
r.message,...r.details??[]])].join(`
`).toLowerCase(),P.set(e,t)),t}function x(e,t,r){let o=t.search.toLowerCase().split(/\s+/).filter(Boolean),i=T.filter(s=>s!==r&&t[s]!==void 0);return e.filter(s=>i.
every(a=>s[a]===t[a])&&o.every(a=>Y(s).includes(a)))}function y(e,t){let r=new Map;for(let o of e){let i=r.get(o[t]);i?i.push(o):r.set(o[t],[o])}return r}var G=8;function q(e,t,r,o,i,...s){let a={"aria-pressed":String(o[t]===r),"data-key":`${t}:${r}`};return f(e,a,()=>i(t,r),...s)}function J(e,t,r){let o=y(e.findings,
"outcome"),i=y(x(e.findings,t,"outcome"),"outcome"),s=(a,c)=>[n("strong",{},a.toLocaleString("en")),n("span",{},c)];return[...h.filter(a=>o.has(a)).map(a=>q(`.t\
ile.card.${w(a)}`,"outcome",a,t,r,...s(i.get(a)?.length??0,a))),n("div.tile.card.good",{},...s(e.run.passed,"passed in all"))]}function _(e,t){let r=y(e,"outcom\
e"),o=h.flatMap(i=>{let s=r.get(i)?.length;if(!s)return[];let a=n(`i.${w(i)}`,{title:`${s} ${i}`});return a.style.width=`${100*s/t}%`,[a]});return n("span.bar",
{"aria-hidden":"true"},...o)}function U(e,t,r,o){let i=[...y(x(e.findings,r,t),t)];i.sort(([l,u],[k,Q])=>t==="severity"?b.indexOf(l)-b.indexOf(k):Q.length-u.length||
l.localeCompare(k));let s=i.reduce((l,[,u])=>Math.max(l,u.length),0),a=i.filter(([l],u)=>u<G||l===r[t]),c=a.map(([l,u])=>q(".row",t,l,r,o,n("span.name",{title:v(
t,l)},v(t,l)),_(u,s),n("span.number",{},u.length.toLocaleString("en")))),L=i.length>a.length&&n("span.muted",{},`top ${G} of ${i.length.toLocaleString("en")}`);
return n(`section.chart.card.by-${t}`,{},n("h2",{},`By ${t}`,L),...c)}var O=JSON.parse(I("report",HTMLScriptElement).text),{findings:m,run:g}=O;m.sort(z);var ee=new Map(g.rules.map(e=>[e.name,e.description])),d={search:""};function R(e){
d={...d,...e},j()}function te(e){let t=y(m,e),o=(e==="outcome"?h:e==="severity"?b:[...t.keys()].sort()).filter(s=>t.has(s)),i=Object.assign(document.createElement(
"select"),{className:"control",ariaLabel:e});i.add(new Option(`Any ${e}`));for(let s of o)i.add(new Option(v(e,s)));return i.addEventListener("change",()=>R({[e]:o[i.
selectedIndex-1]})),{node:i,show:()=>i.selectedIndex=o.findIndex(s=>s===d[e])+1}}var V=T.map(te),F=Object.assign(document.createElement("input"),{type:"search",
className:"control",ariaLabel:"Search",placeholder:"Search names, files and messages"});F.addEventListener("input",()=>R({search:F.value}));var W=f(".control",{},
()=>{d={search:F.value=""},j(),F.focus()},"Clear"),C=n("div.summary"),Z=n("h2",{role:"status"}),D=n("div");function j(){let e=(o,i)=>R({[o]:d[o]===i?void 0:i}),
t=document.activeElement?.getAttribute("data-key");p(C,n("div.tiles",{},...J(O,d,e)),m.length>0&&n("div.charts",{},...["rule","namespace","severity"].map(o=>U(O,
o,d,e)))),[...C.querySelectorAll("button")].find(o=>o.dataset.key===t)?.focus();let r=x(m,d);for(let{show:o}of V)o();W.toggleAttribute("disabled",d.search===""&&
T.every(o=>d[o]===void 0)),p(Z,r.length<m.length&&`${r.length.toLocaleString("en")} of `,E(m.length,"finding")),p(D,r.length>0?S(r,o=>B(o,ee.get(o.rule))):n("p.\
empty",{},m.length>0?"No finding matches these filters.":"No rule found anything in what was judged."))}function ne(){let e=g.problems.filter(r=>r.level==="erro\
r"),t=e.length>0?`This report is incomplete: ${E(e.length,"error")} kept rules or objects from being judged`:`${E(g.problems.length,"warning")} about the input`;
return g.problems.length>0&&n(`details.problems.card.${e.length>0?"bad":"warn"}`,{},n("summary",{},t),S([...e,...g.problems.filter(r=>r.level!=="error")],N))}var K={
check:"Manifest check",scan:"Cluster scan",test:"Rule tests"}[g.command];document.title=`${K} - Proviso`;j();document.body.append(n("main",{},n("header",{},n("p\
.brand",{},"Proviso ",n("span",{},"report")),n("h1",{},K,g.time&&n("time.muted",{},g.time.replace("T"," ").replace(/:\d\dZ$/," UTC"))),n("p.muted",{},`${g.sentence}\
.`)),ne(),C,n("section.card",{},n("div.filters",{},Z,...m.length>0?[F,...V.map(({node:e})=>e),W]:[]),D)));})();
