<?xml version="1.0" encoding="UTF-8"?>
<!-- Only resolves the formatter's class path for tools/format. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>dev.memport</groupId>
  <artifactId>memport-formatter</artifactId>
  <version>0</version>
  <packaging>pom</packaging>
  <dependencies>
    <dependency>
      <groupId>com.palantir.javaformat</groupId>
      <artifactId>palantir-java-format</artifactId>
      <version>2.103.0</version>
    </dependency>
  </dependencies>
</project>
