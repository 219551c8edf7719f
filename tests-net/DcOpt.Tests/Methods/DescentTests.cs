namespace DcOpt.Tests;

/// <summary>The inequality behind each convergence proof, with both sides from formulas.</summary>
public class DescentTests
{
    private const double L = Planted.Lipschitz, Lam = Planted.Lam, Mu = 0.4 / L, Beta = 0.8, Rho = 20;
    private readonly Planted free = new();

    [Theory]
    [InlineData(0)]
    [InlineData(2)]
    public void DcaFallsByItsProximalTerm(double c) => Walk(
        free.Begin("dca", With(new() { C = c })),
        (old, now) => Expect.AtMost(free.Value(now.X) + c * now.Moved, free.Value(old.X), 1e-7));

    [Fact]
    public void PdcaFallsByHalfOfL() =>
        Walk(free.Begin("pdca"), (old, now) => Expect.AtMost(free.Value(now.X) + L / 2 * now.Moved, free.Value(old.X)));

    [Fact]
    public void PdcaeLowersItsPotential() => Walk(
        free.Begin("pdcae", With(new() { Lipschitz = L })),
        (old, now) => Expect.AtMost(free.Value(now.X) + L / 2 * now.Moved, free.Value(old.X) + L / 2 * old.Moved));

    /// <summary>The smoothed gradient has the constant 2/μ. A step gives the prox of φ at the z before it.</summary>
    [Fact]
    public void DmeGdDescendsOnTheEnvelopes()
    {
        double bound = double.MaxValue;
        Walk(free.Begin("dme-gd", With(new() { Mu = 0.5, Alpha = 0.25 })), (old, now) =>
        {
            double smoothed = free.Phi(now.X) + Envelopes(now.X, old.Z, 0.5);
            Expect.AtMost(smoothed, bound, 1e-7);
            bound = smoothed - now.Z.SquaredGap(old.Z) / (2 * 0.25);
        });
    }

    /// <summary>Sun and Sun, Lemma 2.</summary>
    [Fact]
    public void DmeInexactGdLowersItsPotential() =>
        CheckEnvelopePotential(free, "dme-inexact-gd", new() { Mu = Mu, Beta = Beta });

    /// <summary>Sun and Sun, Lemma 4.</summary>
    [Fact]
    public void LcdcAlmLowersItsPotentialUpToTheDualStep() =>
        CheckEnvelopePotential(Planted.For("lcdc-alm"), "lcdc-alm", new() { Mu = Mu, Beta = Beta, Rho = Rho });

    /// <summary>Sun and Sun, Lemma 7.</summary>
    [Fact]
    public void CompositeLcdcAlmLowersItsPotentialUpToTheDualStep()
    {
        var problem = new Planted(constrained: true);
        double Potential(State s) =>
            problem.Value(s.X) + problem.Augmentation(s.X, s.Y, Rho) + s.X.SquaredGap(s.Z) / (2 * Mu);
        SolverOptions options = With(new() { Mu = Mu, Beta = Beta, Rho = Rho, Epsilon = 1e-8 });
        Walk(problem.Begin("composite-lcdc-alm", options), (old, now) => Expect.AtMost(
            Potential(now) + (1 / Mu - 2 * L) / 4 * now.Moved + now.Z.SquaredGap(old.Z) / (2 * Beta * Mu),
            Potential(old) + now.Y.SquaredGap(old.Y) / Rho));
    }

    [Fact]
    public void IedcaFallsByItsProximalTerm() => Walk(
        free.Begin("iedca", With(new() { C = 1, Delta = 0, Eta = 0.2 }), WithTopK()),
        (old, now) => Expect.AtMost(ValueWithTopK(now.X) + now.Moved / 2, ValueWithTopK(old.X), 1e-8));

    /// <summary>Lu, Zhou and Sun, (4.7).</summary>
    [Theory]
    [InlineData("epdca1")]
    [InlineData("epdca2")]
    public void EpdcaLowersItsPotential(string name) => Walk(
        free.Begin(name, With(new() { Lipschitz = L, C = 4, Eta = 0.2 }), WithTopK()),
        (old, now) => Expect.AtMost(ValueWithTopK(now.X) + 2 * now.Moved, ValueWithTopK(old.X) + 2 * old.Moved));

    [Theory]
    [InlineData(0)]
    [InlineData(4)]
    public void NpgFallsBelowItsRecentValues(int memory)
    {
        List<double> values = [];
        double Value(double[] x) => free.LossAt(x) + Lam * x.Sum(t => Math.Sqrt(Math.Abs(t)));
        Walk(free.Begin("npg", Paper(new() { Memory = memory, C = 0.5 }), free.Loss + new Lp(Lam, 0.5)), (old, now) =>
        {
            values.Add(Value(old.X));
            Expect.AtMost(Value(now.X) + 0.25 * now.Moved, values.TakeLast(memory + 1).Max());
        });
    }

    [Fact]
    public void SdcamLowersTheSmoothedObjectiveWithinAStage()
    {
        const double Lambda = 0.05;
        double Smoothed(double[] x) =>
            free.Phi(x) + Naive.Sum(x.Length - 1, j => Math.Min(Math.Pow(x[j + 1] - x[j], 2) / (2 * Lambda), 0.2));
        Term objective = free.Loss + new L1(Lam) + new L0(0.2).Of(new Difference());
        Method method = free.Begin("sdcam", Paper(new() { Lambda0 = Lambda, Memory = 0, C = 0.5 }), objective);
        Walk(method, (old, now) => Expect.AtMost(Smoothed(now.X) + 0.25 * now.Moved, Smoothed(old.X)), steps: 12);
    }

    [Fact]
    public void DpalmLowersTheAugmentedLagrangian()
    {
        var problem = new Planted(constrained: true);
        int k = 0;

        // With so large a v0 no step of the multipliers is damped.
        Walk(problem.Begin("dpalm", Paper(new() { Rho = 2, Beta0 = 3, V0 = 1e9 })), (old, now) =>
        {
            double penalty = 3 * Math.Sqrt(++k);
            double Lagrangian(double[] x) => problem.Value(x) + problem.Augmentation(x, old.Y, penalty);
            Expect.AtMost(Lagrangian(now.X) + now.Moved, Lagrangian(old.X), 1e-8);
        });
    }

    /// <summary>Xu, Pong and Zhang, (3.3). The settings hold γ still, and μ in its first block.</summary>
    [Fact]
    public void SesqmLowersItsMerit()
    {
        int k = 0;
        SolverOptions options = Paper(new() { Mu0 = 0.5, Gamma0 = 2, C1 = 0.1, C2 = 1e-200, Horizon = int.MaxValue });
        Walk(free.Begin("sesqm", options, constraints: [new SquaredDistance(0) <= 1]), (old, now) =>
        {
            double mu = 0.5 * Math.Pow(1 + k++ / 201.0, -0.01);
            double Hinge(double t) => Math.Abs(t) <= mu / 2 ? Math.Pow(t + mu / 2, 2) / (2 * mu) : Math.Max(t, 0);
            double Merit(double[] x) => 2 * free.Value(x) + Hinge(x.Dot(x) / 2 - 1);
            Expect.AtMost(Merit(now.X) + 0.1 / (2 * mu) * now.Moved, Merit(old.X));
        });
    }

    [Fact]
    public void BundleMovesOnlyDownhillAndItsAggregateIsAMinorant()
    {
        var draws = new Draws(1);
        Method method = free.Begin("bundle", objective: free.Loss + Lam * Catalogue.OpaqueL1 - new L2(Lam));
        Walk(method, (old, now) =>
        {
            Expect.AtMost(free.Value(now.X), free.Value(old.X), 1e-13);
            double[] slope = method.Aggregate(out double error).ToArray(), move = draws.Vector(Planted.Size, 0.1);
            Expect.AtMost(free.Phi(old.X) + slope.Dot(move) - error, free.Phi(old.X.Plus(1, move)));
        });
    }

    private static SolverOptions With(MethodParameters parameters) => new() { Parameters = parameters };

    private static SolverOptions Paper(MethodParameters parameters) =>
        new() { Parameters = parameters, FollowPaper = true, Tolerance = 1e-8 };

    /// <summary>‖x − z‖²/2μ less the Moreau envelope of Lam·‖z‖, which is a Huber function.</summary>
    private static double Envelopes(double[] x, double[] z, double mu) =>
        x.SquaredGap(z) / (2 * mu) - (z.Norm() <= mu * Lam ? z.Dot(z) / (2 * mu) : Lam * z.Norm() - mu * Lam * Lam / 2);

    private static void CheckEnvelopePotential(Planted problem, string name, MethodParameters parameters)
    {
        double Potential(State s) =>
            problem.Phi(s.X) + Envelopes(s.X, s.Z, Mu) + (s.Y.Length == 0 ? 0 : problem.Augmentation(s.X, s.Y, Rho));
        Walk(problem.Begin(name, With(parameters)), (old, now) => Expect.AtMost(
            Potential(now) + (1 / Mu - L) / 2 * now.Moved + (1 / Beta - 0.5) / Mu * now.Z.SquaredGap(old.Z),
            Potential(old) + now.Y.SquaredGap(old.Y) / Rho));
    }

    private static void Walk(Method method, Action<State, State> check, int steps = 40)
    {
        State Read(double[] before) =>
            new([.. method.X], CentreOf(method), [.. method.Multipliers], method.X.SquaredGap(before));
        State first = Read(method.X), old = first;
        for (int step = 0; step < steps; step++)
        {
            Assert.NotEqual(Progress.NonFinite, method.Step());
            State now = Read(old.X);
            check(old, now);
            old = now;
        }

        Assert.True(old.X.SquaredGap(first.X) > 1, "Standing still would pass every inequality.");
    }

    private static double[] CentreOf(Method method) => method switch
    {
        DmeGradientDescent m => [.. m.Z],
        DmeInexactGradientDescent m => [.. m.Z],
        LcdcAlm m => [.. m.Z],
        CompositeLcdcAlm m => [.. m.Z],
        _ => [],
    };

    private Term WithTopK() => free.Loss + new L1(Lam) - new TopK(Lam, 2);

    private double ValueWithTopK(double[] x) => free.Phi(x) - Lam * x.LargestMagnitudes(2);

    /// <summary>The iterate, the proximal centre, the multipliers, and the squared length of the last step.</summary>
    private sealed record State(double[] X, double[] Z, double[] Y, double Moved);
}
