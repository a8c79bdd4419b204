//! The settings to paste into a real system, and the traps of each.

use super::{Goal, Target};
use crate::system::{Balancer, System};
use crate::unit::Unit;

/// Envoy allows 3 hedges in flight unless it is told otherwise. This many never bind.
const ENVOY_MOST_HEDGES: u32 = 1_000_000;

/// How often Envoy may draw again to find a server that the request has not used.
const ENVOY_REDRAWS: u32 = 10;

const PREVIOUS_HOSTS: &str =
    "type.googleapis.com/envoy.extensions.retry.host.previous_hosts.v3.PreviousHostsPredicate";

const LEAST_REQUEST: &str =
    "type.googleapis.com/envoy.extensions.load_balancing_policies.least_request.v3.LeastRequest";

/// Under this many ms, it matters that Envoy's timers follow a clock that ticks every 1 to 4 ms.
const SHORT_DELAY: u64 = 40;

const IDEMPOTENT: &str = "Only idempotent requests may be copied";

/// The text to paste, and what a user must know of it.
#[derive(Debug, Clone)]
pub(super) struct Config {
    pub text: String,
    pub traps: Vec<String>,
}

/// What the settings are made from.
struct Setting<'a> {
    system: &'a System,
    /// The delay to set, in whole ms.
    delay: u64,
    balancer: Balancer,
    name: Option<&'a str>,
}

impl Config {
    /// The settings that make the goal's target, if it has one, act as `system` does.
    pub fn of(system: &System, goal: &Goal) -> Option<Self> {
        let (target, unit) = goal.target?;
        let setting = Setting {
            system,
            delay: target.setting_for(unit.convert(system.hedge_after(), Unit::Milliseconds)),
            balancer: if goal.keeps_balancer { system.balancer() } else { target.usual_balancer() },
            name: goal.name.as_deref(),
        };
        let (text, traps) = match target {
            Target::Grpc => (setting.grpc(), setting.grpc_traps()),
            Target::Envoy => (setting.envoy(), setting.envoy_traps()),
            Target::Cassandra => (setting.cassandra(), setting.cassandra_traps()),
        };
        Some(Self { text, traps: if system.is_redundant() { traps } else { Vec::new() } })
    }
}

impl Setting<'_> {
    /// The delay as a protobuf duration.
    fn duration(&self) -> String {
        format!("{}.{:03}s", self.delay / 1_000, self.delay % 1_000)
    }

    fn grpc(&self) -> String {
        let balancing = r#""loadBalancingConfig": [{"round_robin": {}}]"#.to_owned();
        let balancing = (self.balancer == Balancer::RoundRobin).then_some(balancing);
        let name = match self.name.map(|name| name.split_once('/').ok_or(name)) {
            None => String::new(),
            Some(Err(service)) => format!(r#""service": "{service}""#),
            Some(Ok((service, method))) => {
                format!(r#""service": "{service}", "method": "{method}""#)
            }
        };
        let (attempts, delay) = (self.system.send(), self.duration());
        let policy = format!(r#"{{"maxAttempts": {attempts}, "hedgingDelay": "{delay}"}}"#);
        let hedging = format!(
            "\"methodConfig\": [{{\"name\": [{{{name}}}],\n   \"hedgingPolicy\": {policy}}}]"
        );
        let hedging = self.system.is_redundant().then_some(hedging);
        format!("{{{}}}", balancing.into_iter().chain(hedging).collect::<Vec<_>>().join(",\n "))
    }

    fn grpc_traps(&self) -> Vec<String> {
        let scope = self.name.map_or(": this names every method, and --name narrows it", |_| "");
        let balancing = match self.balancer {
            Balancer::RoundRobin => {
                "Give the client every server's address. If many clients share the servers, plan \
                 with --balancer random."
                    .to_owned()
            }
            other => format!(
                "Your {other} balancer must choose for each call: by default, all copies reach one server."
            ),
        };
        vec![
            format!("{IDEMPOTENT}{scope}. {balancing}"),
            "Java, .NET and Node.js hedge. Go, C++ and Python ignore the policy without a word. \
             retryThrottling counts failures only, so it is no budget."
                .into(),
        ]
    }

    fn envoy(&self) -> String {
        let balancing = match self.balancer {
            Balancer::Random | Balancer::LeastOf(1) => "lb_policy: RANDOM".to_owned(),
            Balancer::RoundRobin => "lb_policy: ROUND_ROBIN".to_owned(),
            Balancer::LeastOf(draws) => {
                format!(
                    "lb_policy: LEAST_REQUEST\nleast_request_lb_config: {{choice_count: {draws}}}"
                )
            }
            Balancer::Least => format!(
                "load_balancing_policy:
  policies:
  - typed_extension_config:
      name: envoy.load_balancing_policies.least_request
      typed_config: {{\"@type\": {LEAST_REQUEST}, selection_method: FULL_SCAN}}"
            ),
        };
        if !self.system.is_redundant() {
            return format!("# cluster\n{balancing}");
        }
        let (hedges, delay) = (self.system.send() - 1, self.duration());
        format!(
            "# route action
hedge_policy: {{hedge_on_per_try_timeout: true}}
retry_policy:
  retry_on: connect-failure
  num_retries: {hedges}
  per_try_timeout: {delay}
  retry_back_off: {{base_interval: 0.001s, max_interval: 0.001s}}
  host_selection_retry_max_attempts: {ENVOY_REDRAWS}
  retry_host_predicate:
  - name: envoy.retry_host_predicates.previous_hosts
    typed_config: {{\"@type\": {PREVIOUS_HOSTS}}}
# cluster
{balancing}
circuit_breakers: {{thresholds: [{{max_retries: {ENVOY_MOST_HEDGES}}}]}}"
        )
    }

    fn envoy_traps(&self) -> Vec<String> {
        let balancing = match self.balancer {
            Balancer::Random => "",
            Balancer::RoundRobin => {
                " Each thread has its own round robin: with many, plan with --balancer random."
            }
            Balancer::LeastOf(_) | Balancer::Least => {
                " Each Envoy counts only its own open requests, and not cancelled work that runs on: \
                 allow 15% for that."
            }
        };
        let clock = match self.delay < SHORT_DELAY {
            true => " Start Envoy with EVENT_PRECISE_TIMER=1, or hedges come up to 4 ms late.",
            false => "",
        };
        vec![
            format!("{IDEMPOTENT}, so put this on their routes alone.{balancing}"),
            format!(
                "Keep every line: without retry_on nothing is hedged, the default back-off adds up to \
                 25 ms, and the default circuit breaker allows 3 hedges in flight.{clock}"
            ),
        ]
    }

    fn cassandra(&self) -> String {
        let quoted = |name: &str| format!("\"{}\"", name.replace('.', "\".\""));
        let table = self.name.map_or("my_keyspace.my_table".into(), quoted);
        let policy = match self.delay {
            _ if !self.system.is_redundant() => "NONE".into(),
            0 => "ALWAYS".into(),
            delay => format!("{delay}ms"),
        };
        format!("ALTER TABLE {table} WITH speculative_retry = '{policy}';")
    }

    fn cassandra_traps(&self) -> Vec<String> {
        vec![
            format!(
                "{IDEMPOTENT}: this copies reads alone. It needs a replication factor of at least {}.",
                self.system.send()
            ),
            "The losing read always runs on, and there is no budget. A driver's speculative \
             execution would add copies of its own, so leave that off."
                .into(),
        ]
    }
}
