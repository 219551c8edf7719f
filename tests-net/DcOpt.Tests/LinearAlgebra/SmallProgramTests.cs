namespace DcOpt.Tests;

public class SmallProgramTests
{
    [Fact]
    public void SimplexQpMeetsItsOptimalityConditions()
    {
        var draws = new Draws(1);
        var solver = new SimplexQp();
        for (int trial = 0; trial < 600; trial++)
        {
            // More points than dimensions, and repeated ones, make the Gram matrix singular.
            int vertices = 1 + draws.Below(9);
            int n = vertices + draws.Below(3);
            int dimension = 1 + draws.Below(5);
            double[] coordinates = trial % 2 == 0 ? draws.Ties(n * dimension) : draws.Vector(n * dimension);
            double[,] points = coordinates.Folded(dimension);
            double[,] gram = points.Times(points.Transposed());
            double[] weights = new double[n];
            for (int warm = 0; warm < 2; warm++)
            {
                double[] c = Naive.Vector(n, _ => draws.OneOf(0, draws.Uniform(0, 1)));
                solver.Solve(gram.Square(), c, vertices, weights);
                double[] slopes = gram.Times(weights).Plus(1, c);
                double level = slopes[..vertices].Min();
                Expect.Close(1, weights[..vertices].Sum());
                for (int i = 0; i < n; i++)
                    Expect.Close(0, Math.Min(weights[i], slopes[i] - (i < vertices ? level : 0)), 1e-8);
            }
        }
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void BallQuadraticBeatsEverySample(int n)
    {
        var draws = new Draws(2);
        var solver = new BallQuadratic(n);
        for (int trial = 0; trial < 240; trial++)
        {
            // In the hard case q has no part along the top eigenvector, which may be repeated.
            bool isHard = trial % 3 == 0;
            double[,] root = draws.Matrix(n, n);
            double[,] Q = isHard
                ? Naive.Diagonal(Naive.Vector(n, i => i == 0 ? 3 : draws.OneOf(3, 1, 0.5)))
                : root.Times(root.Transposed());
            double[] q = Naive.Vector(n, i => isHard && Q[i, i] == 3 ? 0 : draws.Uniform() * 0.5);
            double[] a = draws.Vector(n);
            double[] y = a.Times(1 / a.Norm());
            double b = a.Norm() * draws.Uniform(-1.2, 0.95);
            double Objective(double[] point) => point.Dot(Q.Times(point)) / 2 + q.Dot(point);
            solver.Maximise(Q.Flat(), q, a, b, y);
            Expect.AtMost(y.Norm(), 1);
            Expect.AtMost(b, a.Dot(y));

            IEnumerable<double[]> samples = Enumerable.Range(0, 1500)
                .Select(_ => draws.Vector(n))
                .Select(point => point.Times(1 / point.Norm()))
                .Append(a.Times(Math.Max(b / a.Norm(), -1) / a.Norm()));
            double best = samples.Where(point => a.Dot(point) >= b).Select(Objective).DefaultIfEmpty(-1e9).Max();
            Expect.AtMost(best, Objective(y), 1e-8, $"Trial {trial}.");
        }
    }
}
