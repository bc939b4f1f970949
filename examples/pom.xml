<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>dev.memport</groupId>
    <artifactId>memport-parent</artifactId>
    <version>0.1.0</version>
  </parent>

  <artifactId>memport-examples</artifactId>
  <description>Programs to read and run. The tests run each of them.</description>

  <properties>
    <maven.install.skip>true</maven.install.skip>
    <maven.deploy.skip>true</maven.deploy.skip>
  </properties>

  <dependencies>
    <dependency>
      <groupId>dev.memport</groupId>
      <artifactId>memport-api</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.memport</groupId>
      <artifactId>memport-spi-posix</artifactId>
      <version>${project.version}</version>
      <scope>runtime</scope>
    </dependency>
    <dependency>
      <groupId>dev.memport</groupId>
      <artifactId>memport-tck-support</artifactId>
      <version>${project.version}</version>
      <scope>test</scope>
    </dependency>
  </dependencies>
</project>
