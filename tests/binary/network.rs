//! A network printer on a cable that can be pulled. The till and the printer each have a network
//! namespace of their own.

use std::net::TcpListener;
use std::process::Command;
use std::sync::{Arc, Mutex, mpsc};
use std::{env, io, thread};

use nix::sched::{CloneFlags, unshare};
use nix::unistd::gettid;

use crate::shop::{Shop, eventually, in_own_mounts};

const PRINT: &str = r"printf 'Total\n\035V\0' | cat > dev/vfd-printer";

/// Runs the calling test again as root of new namespaces, where it is `test` itself. A process that
/// has threads cannot make a user namespace, so this takes a new one.
fn in_namespaces(test: impl FnOnce()) {
    if env::var_os("VFDD_IN_NAMESPACES").is_some() {
        return test();
    }
    let mut again = Command::new(in_own_mounts()[0]);
    again.args(&in_own_mounts()[1..]).arg("--net").arg(env::current_exe().unwrap());
    again.args(["--exact", thread::current().name().unwrap()]).env("VFDD_IN_NAMESPACES", "1");
    let output = again.output().unwrap();
    let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(said.contains("1 passed"), "this needs user namespaces, and iproute2:\n{said}");
}

struct Network {
    shop: Shop,
    /// The thread whose namespace the printer is in.
    printer: String,
    received: Arc<Mutex<Vec<u8>>>,
}

impl Network {
    fn open() -> Self {
        let (received, (tell, told)) = (Arc::<Mutex<Vec<u8>>>::default(), mpsc::channel());
        let record = received.clone();
        thread::spawn(move || {
            unshare(CloneFlags::CLONE_NEWNET).unwrap();
            let listener = TcpListener::bind("0.0.0.0:9100").unwrap();
            tell.send(gettid().to_string()).unwrap();
            for client in listener.incoming() {
                let bytes = io::Read::bytes(io::BufReader::new(client.unwrap()));
                let record = record.clone();
                thread::spawn(move || {
                    for byte in bytes.map_while(Result::ok) {
                        record.lock().unwrap().push(byte);
                    }
                });
            }
        });
        let mut network = Self { shop: Shop::empty(), printer: told.recv().unwrap(), received };
        network.at_till(&format!(
            "link add till up type veth peer name printer netns {}",
            network.printer
        ));
        network.at_till("address add 192.0.2.1/24 dev till");
        network.at_printer("address add 192.0.2.2/24 dev printer");
        network.at_printer("link set printer up");
        network.shop.serve_on(
            "tcp://192.0.2.2:9100",
            "--behind-printer --share-printer=false --printer-confirm off --refresh-s 0",
        );
        network.shop.has_status("link=up");
        network
    }

    fn at_till(&self, ip_arguments: &str) {
        self.shop.run(&format!("ip {ip_arguments}"));
    }

    fn at_printer(&self, ip_arguments: &str) {
        self.shop.run(&format!("nsenter --net --target {} ip {ip_arguments}", self.printer));
    }

    fn received(&self) -> String {
        String::from_utf8_lossy(&self.received.lock().unwrap()).into()
    }
}

#[test]
fn with_the_cable_pulled_cat_fails_and_text_needs_no_padding() {
    in_namespaces(|| {
        let network = Network::open();
        network.shop.run(PRINT);
        network.at_printer("link set printer down");
        let receipt = r"(seq -f 'Item %g' 1000; printf '\035V\0') > job";
        network.shop.run(receipt);
        network.shop.fails("cat job > dev/vfd-printer", "Input/output error");
        assert_eq!(network.shop.status("jobs_failed"), "1");

        network.at_printer("link set printer up");
        network.shop.has_status("link=up");
        network.shop.run(PRINT);
        eventually("the next receipt arrives", || network.received().matches("Total").count() == 2);
        assert!(network.received().matches('\0').count() < 10, "{:?}", network.received());
    });
}

#[test]
fn a_till_that_loses_its_address_notices_and_shows_the_text_when_it_is_back() {
    in_namespaces(|| {
        let network = Network::open();
        network.at_till("address flush dev till");
        network.shop.run("echo Meanwhile > dev/vfd");
        network.shop.has_status("link=down");
        network.shop.fails(PRINT, "Input/output error");
        network.at_till("address add 192.0.2.1/24 dev till");
        eventually("the text arrives", || network.received().contains("Meanwhile"));
    });
}
