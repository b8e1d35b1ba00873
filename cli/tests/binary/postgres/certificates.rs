//! A server takes the certificates that libpq takes, and refuses those that it refuses.

use std::{fs, process::Command};

use hornbase_testbed::{Cluster, libpq_connects};

use super::starting::start;
use crate::harness::Folder;

/// `issue NAME ISSUER COMMON-NAME [EXTENSIONS [DAYS]]` follows the recipe in PostgreSQL's manual. With no
/// extensions, OpenSSL 3.0 makes a certificate of version 1. A file has the chain up to, but without, its root.
const CERTIFICATES: &str = r#"
    set -e
    issue() {
        openssl req -new -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -keyout $1.key -subj "/CN=$3" -out csr
        printf "$4" >extensions
        if [ $1 = $2 ]; then signer="-signkey $1.key"; else signer="-CA $2.crt -CAkey $2.key -CAcreateserial"; fi
        openssl x509 -req -in csr -days ${5:-30} $signer ${4:+-extfile extensions} -out $1.crt
        case $2 in link*) cat $2.crt >>$1.crt; esac
        chmod 600 $1.key
    }
    authority='basicConstraints=critical,CA:true'
    issue root root root $authority
    issue twin twin root $authority
    issue old old old $authority -1
    issue short short short $authority,pathlen:0
    issue fenced fenced fenced "$authority\nnameConstraints=permitted;DNS:inside.example"
    issue leaf leaf leaf basicConstraints=CA:false
    issue link root link $authority
    issue link-short short link $authority
    issue link-leaf root link basicConstraints=CA:false
    issue link-unsigning root link "$authority\nkeyUsage=digitalSignature"
    for issuer in root twin old fenced leaf link link-short link-leaf link-unsigning; do
        issue by-$issuer $issuer db.rules.example
    done
    issue inside fenced db.inside.example
    issue expired root db.rules.example '' -1
    issue named root other.example subjectAltName=DNS:db.rules.example
    issue misnamed root db.rules.example subjectAltName=DNS:other.example
    issue numbered root db.rules.example subjectAltName=IP:127.0.0.2
    issue wild root '*.rules.example'
    issue wider root '*.example'
    issue client root db.rules.example extendedKeyUsage=clientAuth
    issue marked root db.rules.example $authority
    issue own own db.rules.example $authority
    issue own-first own-first db.rules.example
    issue own-expired own-expired db.rules.example '' -1
    issue bob root bob
    openssl req -new -nodes -keyout rsa.key -subj /CN=db.rules.example -out csr
    openssl x509 -req -in csr -days 30 -CA root.crt -CAkey root.key -out rsa.crt

    printf '[ca]\ndefault_ca=c\n[c]\ndatabase=index\ncrlnumber=number\ndefault_md=sha256\ndefault_crl_days=9\n' >ca.cnf
    touch index; echo 01 >number
    openssl ca -config ca.cnf -cert root.crt -keyfile root.key -revoke rsa.crt
    openssl ca -config ca.cnf -cert root.crt -keyfile root.key -gencrl -out root.crl
"#;

struct Site {
    cluster: Cluster,
    folder: Folder,
}

impl Site {
    fn new() -> Site {
        let folder = Folder::new();
        let made =
            Command::new("sh").args(["-c", CERTIFICATES]).current_dir(folder.path("")).output().unwrap();
        assert!(made.status.success(), "{}", String::from_utf8_lossy(&made.stderr));
        let site = Site { cluster: Cluster::start(&["fsync = off"]), folder };
        site.cluster.write("root.crt", &site.read("root.crt"));
        site.cluster.configure(&["ssl = on"]);
        site
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.folder.path(name)).unwrap()
    }

    fn show(&self, certificate: &str) {
        self.cluster.write("server.crt", &self.read(&format!("{certificate}.crt")));
        self.cluster.write("server.key", &self.read(&format!("{certificate}.key")));
        self.cluster.restart();
    }

    /// The address is always that of the cluster, so no name is looked up.
    fn url(&self, parameters: &str) -> String {
        let parameters = parameters.replace("./", &self.folder.path("").display().to_string());
        format!("postgres://postgres@:{}/postgres?hostaddr=127.0.0.1&{parameters}", self.cluster.port)
    }

    #[track_caller]
    fn expect(&self, case: &str, parameters: &str, connects: bool) {
        let url = self.url(parameters);
        assert_eq!(libpq_connects(&url), connects, "libpq, {case}, {parameters}");
        let outcome = start(&self.folder, &url, &[]);
        assert_eq!(outcome.is_ok(), connects, "{case}, {parameters}: {outcome:?}");
    }
}

#[test]
#[ignore = "needs PostgreSQL and OpenSSL"]
fn a_servers_certificate_is_judged_as_libpq_judges_it() {
    let site = Site::new();
    // The certificate, the file of roots, and whether it passes verify-ca and verify-full.
    for (certificate, roots, has_issuer, has_name) in [
        ("by-root", "root", true, true),
        ("rsa", "root", true, true),
        ("by-link", "root", true, true),
        ("named", "root", true, true),
        ("numbered", "root", true, true),
        ("wild", "root", true, true),
        ("marked", "root", true, true),
        ("own", "own", true, true),
        ("own-first", "own-first", true, true),
        ("misnamed", "root", true, false),
        ("wider", "root", true, false),
        ("inside", "fenced", true, false),
        ("by-twin", "root", false, false),
        ("by-old", "old", false, false),
        ("by-leaf", "leaf", false, false),
        ("by-fenced", "fenced", false, false),
        ("by-link", "link", false, false),
        ("by-root", "by-root", false, false),
        ("by-link-short", "short", false, false),
        ("by-link-leaf", "root", false, false),
        ("by-link-unsigning", "root", false, false),
        ("expired", "root", false, false),
        ("client", "root", false, false),
        ("own", "root", false, false),
        ("own-expired", "own-expired", false, false),
    ] {
        site.show(certificate);
        for (mode, connects) in [("verify-ca", has_issuer), ("verify-full", has_name)] {
            let parameters = format!("host=db.rules.example&sslmode={mode}&sslrootcert=./{roots}.crt");
            site.expect(certificate, &parameters, connects);
        }
    }
}

#[test]
#[ignore = "needs PostgreSQL and OpenSSL"]
fn the_other_settings_of_tls_work_as_in_libpq() {
    let site = Site::new();
    site.cluster.sql("CREATE ROLE bob SUPERUSER LOGIN; CREATE ROLE plain SUPERUSER LOGIN");
    let access = "hostssl all postgres 127.0.0.1/32 trust\nhostssl all bob 127.0.0.1/32 cert\n\
                  hostnossl all plain 127.0.0.1/32 trust\n";
    site.cluster.write("pg_hba.conf", access);
    site.cluster.configure(&["ssl_ca_file = 'root.crt'"]);
    site.show("rsa");
    for (parameters, connects) in [
        ("", true),
        ("sslmode=allow", true),
        ("sslmode=require", true),
        ("sslmode=require&ssl_max_protocol_version=TLSv1.2", true),
        ("sslmode=disable", false),
        ("sslmode=verify-ca&sslrootcert=./root.crt", true),
        ("sslmode=verify-full&sslrootcert=./root.crt", false),
        ("sslmode=verify-full&sslrootcert=./root.crt&host=127.0.0.1", false),
        ("sslmode=verify-full&sslrootcert=./root.crt&host=DB.rules.example&sslsni=0", true),
        ("sslmode=verify-ca&sslrootcert=./root.crt&sslcrl=./root.crl", false),
        ("user=bob&sslcert=./bob.crt&sslkey=./bob.key", true),
        ("user=bob&sslcert=./bob.crt&sslkey=./rsa.key", false),
        ("user=plain", true),
        ("user=plain&sslmode=require", false),
    ] {
        site.expect("rsa", parameters, connects);
    }
    // libpq would go on without TLS here, although the certificate has failed the check that was asked for.
    let refusal = start(&site.folder, &site.url("user=plain&sslrootcert=./old.crt"), &[]).unwrap_err();
    assert!(refusal.contains("UnknownIssuer"), "{refusal}");

    site.show("by-root");
    site.expect("by-root", "sslmode=verify-ca&sslrootcert=./root.crt&sslcrl=./root.crl", true);
    let (url, home) = (site.url("host=db.rules.example"), site.folder.path(""));
    let variables = [("PGSSLMODE", "verify-full"), ("HOME", home.to_str().unwrap())];
    start(&site.folder, &url, &variables).unwrap_err();
    site.folder.write(".postgresql/root.crt", &site.read("root.crt"));
    start(&site.folder, &url, &variables).unwrap();
    start(&site.folder, &url, &[variables[0], variables[1], ("PGSSLROOTCERT", "twin.crt")]).unwrap_err();
}
