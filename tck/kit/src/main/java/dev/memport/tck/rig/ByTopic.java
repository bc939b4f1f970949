package dev.memport.tck.rig;

import java.util.Comparator;
import org.junit.jupiter.api.MethodDescriptor;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.MethodOrdererContext;

/** Runs each topic's claims together, in the same order every time. */
public final class ByTopic implements MethodOrderer {
    @Override
    public void orderMethods(MethodOrdererContext context) {
        context.getMethodDescriptors()
                .sort(Comparator.comparing((MethodDescriptor claim) ->
                                claim.getMethod().getDeclaringClass().getName())
                        .thenComparing(claim -> claim.getMethod().getName()));
    }
}
