/* A solver for `solver=program`: it opens the one hub from which all loads are served most cheaply. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Reads on to a keyword, and returns the `count` numbers after it. */
static double *numbers_after(FILE *file, const char *keyword, size_t count) {
    char word[64];
    double *numbers = malloc((count + 1) * sizeof *numbers);
    while (fscanf(file, "%63s", word) == 1 && strcmp(word, keyword) != 0) {}
    for (size_t i = 0; i < count; i++) {
        if (fscanf(file, "%lf", &numbers[i]) != 1) {
            fprintf(stderr, "no %s\n", keyword);
            exit(1);
        }
    }
    return numbers;
}

int main(int argc, char **argv) {
    FILE *problem = argc == 3 ? fopen(argv[1], "r") : NULL;
    if (!problem) return 2;
    size_t n = *numbers_after(problem, "n_nodes", 1), n_pairs = *numbers_after(problem, "n_pairs", 1);
    double pickup = *numbers_after(problem, "pickup_rate", 1), delivery = *numbers_after(problem, "delivery_rate", 1);
    double *cost = numbers_after(problem, "hub_costs", n), *distance = numbers_after(problem, "distances", n * n);
    double *pairs = numbers_after(problem, "pairs", 3 * n_pairs);

    size_t best = 0;
    for (size_t hub = 0; hub < n; hub++) {
        for (double *pair = pairs; pair < pairs + 3 * n_pairs; pair += 3) {
            size_t origin = pair[0], destination = pair[1];
            cost[hub] += pair[2] * (pickup * distance[origin * n + hub] + delivery * distance[hub * n + destination]);
        }
        if (cost[hub] < cost[best]) best = hub;
    }

    FILE *design = fopen(argv[2], "w");
    if (!design) return 2;
    fprintf(design, "hub_of");
    for (size_t node = 0; node < n; node++) fprintf(design, " %zu", best);
    fprintf(design, "\nmetric own_cost %.17g\n", cost[best]);
    return fclose(design);
}
