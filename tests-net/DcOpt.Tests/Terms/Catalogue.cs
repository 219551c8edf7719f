using static System.Math;

namespace DcOpt.Tests;

/// <summary>Every public term, and some compositions.</summary>
internal static class Catalogue
{
    private const double Slack = 1e-12;
    private static readonly double[,] A = { { 1, -2, 0.5 }, { 0, 1, 1 }, { -1, 0.3, 2 } };
    private static readonly double[,] W = { { 2, 0.5, 0 }, { 0.5, 1, 0 }, { 0, 0, 4 } };
    private static readonly double[] B = [0.5, -1, 2];
    private static readonly double[] Counts = [0, 3, 1];
    private static readonly double[] Falling = [1.5, 0.2, -0.7];
    private static readonly double[] Labels = [1, -1, 1];
    private static readonly double[] Lams = [0.2, 0, 1.5];
    private static readonly int[][] Lists = [[2, 0], [1]];
    private static readonly int[][] Pair = [[2, 0]];

    public static Dictionary<string, Specimen> All { get; } = new()
    {
        ["LeastSquares"] = new(new LeastSquares(A, B), x => A.Times(x).SquaredGap(B) / 2),
        ["weighted LeastSquares"] = new(new LeastSquares(A, B, Lams), Rows((z, i) => Lams[i] * Pow(z - B[i], 2) / 2)),
        ["Logistic"] = new(new Logistic(A, Labels), Rows((z, i) => Log(1 + Exp(-Labels[i] * z)))),
        ["Huber"] = new(
            new Huber(A, B, 0.7),
            Rows((z, i) => Abs(z - B[i]) <= 0.7 ? Pow(z - B[i], 2) / 2 : 0.7 * (Abs(z - B[i]) - 0.35))),
        ["Poisson"] = new(new Poisson(A, Counts), Rows((z, i) => Exp(z) - Counts[i] * z)),
        ["Quadratic"] = new(new Quadratic(A, B), x => x.Dot(A.Times(x)) / 2 + B.Dot(x)),
        ["Linear"] = new(new Linear(B), B.Dot),
        ["SquaredDistance"] = new(new SquaredDistance(B), x => x.SquaredGap(B) / 2),
        ["weighted SquaredDistance"] = new(
            new SquaredDistance(B, Lams),
            x => Naive.Sum(3, j => Pow(Lams[j] * (x[j] - B[j]), 2)) / 2),
        ["LeastSquares of two sides"] = new(
            new LeastSquares(new double[,] { { 1, -2 } }, new double[,] { { 3, 4 } }),
            x => (Pow(x[0] - 2 * x[2] - 3, 2) + Pow(x[1] - 2 * x[3] - 4, 2)) / 2,
            IsMatrix: true),
        ["NegLogDet"] = new(
            new NegLogDet(),
            x => Eigenvalues(x) is [var large, > 0 and var small] ? -Log(large * small) : double.PositiveInfinity,
            IsMatrix: true)
        {
            Inside = [5, 0, 0, 5],
        },
        ["Smooth"] = new(new Smooth(x => Sin(x[0]) * x[1] + Pow(x[2], 4)), x => Sin(x[0]) * x[1] + Pow(x[2], 4)),

        ["L1"] = new(new L1(0.7), x => 0.7 * x.Norm1()),
        ["weighted L1"] = new(new L1(Lams), x => Naive.Sum(3, j => Lams[j] * Abs(x[j]))),
        ["L2"] = new(new L2(0.7), x => 0.7 * x.Norm()),
        ["LInf"] = new(new LInf(0.7), x => 0.7 * x.Max(Abs)),
        ["GroupL2"] = new(
            new GroupL2(B.Select(Abs).Take(2).ToArray(), Lists),
            x => 0.5 * double.Hypot(x[0], x[2]) + Abs(x[1])),
        ["partial GroupL2"] = new(new GroupL2(0.7, Pair), x => 0.7 * double.Hypot(x[0], x[2])),
        ["TopK"] = new(new TopK(0.7, 2), x => 0.7 * (x.Norm1() - x.Min(Abs))),
        ["Nuclear"] = OfSingularValues(new Nuclear(0.7), s => 0.7 * s.Sum()),
        ["KyFan"] = OfSingularValues(new KyFan(0.7, 1), s => 0.7 * s[0]),
        ["Max"] = new(
            new Max(new SquaredDistance(B), new Linear(Counts)),
            x => Max(x.SquaredGap(B) / 2, Counts.Dot(x))),
        ["MaxAffine"] = new(new MaxAffine(A, B), x => A.Times(x).Plus(1, B).Max()),
        ["MaxEigenvalue"] = new(new MaxEigenvalue(), x => Eigenvalues(x)[0], IsMatrix: true),
        ["Support of Box"] = new(new Support(new Box(-1, 2)), x => x.Sum(t => Max(-t, 2 * t))),
        ["Support of Simplex"] = new(new Support(new Simplex(2)), x => 2 * x.Max()),
        ["Support of L1Ball"] = new(new Support(new L1Ball(2)), x => 2 * x.Max(Abs)),
        ["Support of GroupBall"] = new(
            new Support(new GroupBall(2, Lists)),
            x => 2 * (double.Hypot(x[0], x[2]) + Abs(x[1]))),
        ["Support of Polytope"] = new(new Support(new Polytope(A)), x => A.Times(x).Max()),
        ["Support of Ellipsoid"] = new(
            new Support(new Ellipsoid(W, B)),
            x => B.Dot(x) + Sqrt((x[0] * x[0] - x[0] * x[1] + 2 * x[1] * x[1]) / 1.75 + x[2] * x[2] / 4)),
        ["Convex"] = new(new Convex(x => x.ToArray().Norm1(), Signs, SoftThreshold), Naive.Norm1),

        ["MCP"] = new(new Mcp(0.7, 2), Each(t => McpProfile(0.7, t))),
        ["weighted MCP"] = new(new Mcp(Lams, 2), x => Naive.Sum(3, j => McpProfile(Lams[j], Abs(x[j])))),
        ["SCAD"] = new(new Scad(0.5, 3), Each(ScadProfile)),
        ["CappedL1"] = new(new CappedL1(0.7, 1), Each(t => 0.7 * Min(t, 1))),
        ["LogSum"] = new(new LogSum(0.7, 0.3), Each(t => 0.7 * Log(1 + t / 0.3))),
        ["Lp at 0.1"] = new(new Lp(0.7, 0.1), Each(t => 0.7 * Pow(t, 0.1))),
        ["Lp at 0.5"] = new(new Lp(0.7, 0.5), Each(t => 0.7 * Sqrt(t))),
        ["Lp at 0.9"] = new(new Lp(0.7, 0.9), Each(t => 0.7 * Pow(t, 0.9))),
        ["Lp at 1"] = new(new Lp(0.7, 1), Each(t => 0.7 * t)),
        ["weighted Lp"] = new(new Lp(Lams, 0.5), x => Naive.Sum(3, j => Lams[j] * Sqrt(Abs(x[j])))),
        ["weighted L0"] = new(new L0(Lams), x => Naive.Sum(3, j => x[j] == 0 ? 0 : Lams[j])),
        ["L0"] = new(new L0(0.7), Each(t => t == 0 ? 0 : 0.7)),
        ["RankPenalty"] = OfSingularValues(new RankPenalty(0.7), s => 0.7 * s.Count(t => t > 1e-15 * s[0])),
        ["Spectral"] = OfSingularValues(new Spectral(new Mcp(0.7, 2)), Each(t => McpProfile(0.7, t))),
        ["Grouped"] = new(
            new Grouped(new Mcp(0.7, 2), Lists),
            x => McpProfile(0.7, double.Hypot(x[0], x[2])) + McpProfile(0.7, Abs(x[1]))),
        ["Grouped CappedL1"] = new(new Grouped(new CappedL1(0.7, 1), 3), x => 0.7 * Min(x.Norm(), 1)),
        ["WeaklyConvex"] = new(
            new WeaklyConvex(
                x => Abs(x.ToArray().Dot(x.ToArray()) - 1),
                (x, g) => x.ToArray().Times(2 * Sign(x.ToArray().Norm() - 1)).CopyTo(g),
                rho: 2),
            x => Abs(x.Dot(x) - 1)),
        ["Prox"] = new(new ProxTerm(x => x.ToArray().Norm1(), SoftThreshold), Naive.Norm1),

        ["Box"] = Bounds([-1, 0.25, double.NegativeInfinity], [1, 2, -0.5]),
        ["L1Ball"] = Set(new L1Ball(1.5), x => x.Norm1() - 1.5),
        ["L2Ball"] = Set(new L2Ball(1.5), x => x.Norm() - 1.5),
        ["GroupBall"] = Set(new GroupBall(1.5, Lists), x => Max(double.Hypot(x[0], x[2]), Abs(x[1])) - 1.5),
        ["Sphere"] = Set(new Sphere(1.5), x => Abs(x.Norm() - 1.5)),
        ["Simplex"] = Set(new Simplex(2), x => x.Min() < 0 ? 1 : Abs(x.Sum() - 2)),
        ["Affine"] = Set(
            new Affine(new double[,] { { 1, 2, 0 }, { 0, 1, -1 }, { 1, 3, -1 } }, (double[])[1, 2, 3]),
            x => Abs(x[0] + 2 * x[1] - 1) + Abs(x[1] - x[2] - 2)),
        ["FixedEntries"] = Set(new FixedEntries((double[])[0, 1, 0], B), x => x[1] == -1 ? 0 : 1),
        ["Sparse"] = Set(new Sparse(2), x => x.Count(t => t != 0) - 2),
        ["nonnegative Sparse"] = Set(new Sparse(2, lower: 0), x => x.Min() < 0 ? 1 : x.Count(t => t != 0) - 2),
        ["Sparse away from zero"] = Set(
            new Sparse(2, 0.5, 1),
            x => x.Any(t => t is not (0 or >= 0.5 and <= 1)) ? 1 : x.Count(t => t != 0) - 2),
        ["LowRank"] = Set(
            new LowRank(1, 1.5),
            x => Max(SingularValues(x)[1], SingularValues(x)[0] - 1.5),
            isMatrix: true),
        ["PSD"] = Set(new Psd(), x => Max(Abs(x[1] - x[2]), -Eigenvalues(x)[1]), isMatrix: true),
        ["PSD of rank 1"] = Set(
            new Psd(1, 1.5),
            x => Max(Abs(x[1] - x[2]) + Abs(Eigenvalues(x)[1]), Eigenvalues(x)[0] - 1.5),
            isMatrix: true),
        ["SecondOrderCone"] = Set(new SecondOrderCone(), x => double.Hypot(x[1], x[2]) - x[0]),
        ["Polytope"] = Set(
            new Polytope(new double[,] { { 2, 0, 0 }, { 0, 1, 0 }, { 0, 0, 1 }, { 0, 0, 0 }, { 1, 0, 0 } }),
            x => Max(-x.Min(), x[0] / 2 + x[1] + x[2] - 1)),
        ["Ellipsoid"] = Set(new Ellipsoid(W, B), x => x.Plus(-1, B).Dot(W.Times(x.Plus(-1, B))) - 1),

        ["Discrete"] = Set(new Discrete([2, -1, 0.5, 2]), x => x.Count(t => t is not (-1 or 0.5 or 2))),
        ["Orthonormal"] = Set(new Orthonormal(), x => SingularValues(x).Max(s => Abs(s - 1)), isMatrix: true),
        ["Orthonormal column"] = Set(new Orthonormal(), x => Abs(x.Norm() - 1)),
        ["complex Orthonormal"] = Set(new Orthonormal().OnComplex(), x => Abs(x.Norm() - 1), isMatrix: true),

        ["BlockMax"] = new(new BlockMax(0.7, 3), x => 0.7 * x.Max()),
        ["BlockMax of pairs"] = new(
            new BlockMax([0.7, 2], 2),
            x => 0.7 * Max(x[0], x[1]) + 2 * Max(x[2], x[3]),
            IsMatrix: true),
        ["ordered entries"] = new(
            new OrderedSum(Falling, Ordering.Entries),
            x => Falling.Dot([.. x.OrderDescending()])),
        ["ordered magnitudes"] = new(
            new OrderedSum([1.5, 0.4, 0.2], Ordering.Magnitudes),
            x => x.Select(Abs).OrderDescending().ToArray().Dot([1.5, 0.4, 0.2])),
        ["ordered eigenvalues"] = new(
            new OrderedSum([0.5, -1], Ordering.Eigenvalues),
            x => Eigenvalues(x).Dot([0.5, -1]),
            IsMatrix: true),
        ["ordered singular values"] = OfSingularValues(
            new OrderedSum([1, 0.3], Ordering.SingularValues),
            s => s[0] + 0.3 * s[1]),
        ["NormCones"] = Set(new NormCones(1), x => Max(Abs(x[1]) - x[0], Abs(x[3]) - x[2]), isMatrix: true),
        ["NormGraph"] = Set(new NormGraph(2), x => Abs(double.Hypot(x[1], x[2]) - x[0])),
        ["NormGraph of pairs"] = Set(new NormGraph(1), x => Abs(Abs(x[1]) - x[0]) + Abs(Abs(x[3]) - x[2]), true),
        ["MaxGraph"] = Set(new MaxGraph(3), x => Abs(x[1..].Max() - x[0]), isMatrix: true),
        ["TermEpigraph"] = Set(new TermEpigraph(new L1(0.7), new(2)), x => 0.7 * x[1..].Norm1() - x[0]),
        ["TermGraph"] = Set(new TermGraph(new L2(0.7), new(2)), x => Abs(0.7 * x[1..].Norm() - x[0])),
        ["OnParts"] = new(
            new OnParts(3, [(2, new L2(0.7), [2, 0], new(2)), (0.5, new Mcp(0.7, 2), [1], new(1))]),
            x => 1.4 * double.Hypot(x[0], x[2]) + 0.5 * McpProfile(0.7, Abs(x[1]))),

        ["MCP of a matrix"] = new(new Mcp(0.7, 2).Of(A, B), Rows((z, i) => McpProfile(0.7, Abs(z - B[i])))),
        ["L1 of differences"] = new(
            new L1(1).Of(new Difference(0)),
            x => Abs(x[2] - x[0]) + Abs(x[3] - x[1]),
            IsMatrix: true),
        ["GroupL2 of Differences"] = new(
            new GroupL2(1, 2).Of(new Differences(0, 1)),
            x => double.Hypot(x[2] - x[0], x[1] - x[0]) + Abs(x[3] - x[1]) + Abs(x[3] - x[2]),
            IsMatrix: true),
        ["complex MCP"] = new(
            new Mcp(0.7, 2).OnComplex(),
            x => McpProfile(0.7, double.Hypot(x[0], x[1])) + McpProfile(0.7, double.Hypot(x[2], x[3])),
            IsMatrix: true),
        ["complex LInf"] = new(
            new LInf(0.7).OnComplex(),
            x => 0.7 * Max(double.Hypot(x[0], x[1]), double.Hypot(x[2], x[3])),
            IsMatrix: true),
        ["complex Nuclear"] = new(new Nuclear(0.7).OnComplex(), x => 0.7 * x.Norm(), IsMatrix: true),
        ["L2 of a chain"] = new(
            new L2(1).Of(new Difference()).Of(A),
            x => A.Times(x) is var z ? double.Hypot(z[1] - z[0], z[2] - z[1]) : 0),
        ["L1 of a QuadraticMap"] = new(
            new L1(1).Of(new QuadraticMap([A], B, -1)),
            x => Abs(x.Dot(A.Times(x)) / 2 + B.Dot(x) - 1)),
        ["L2 of a Map"] = new(
            new L2(1).Of(new SmoothMap(new(2), (x, y) => (y[0], y[1]) = (x[0] * x[1], Exp(x[2])))),
            x => double.Hypot(x[0] * x[1], Exp(x[2]))),
    };

    /// <summary>The ℓ1 norm as a black box, which allocates nothing.</summary>
    public static Term OpaqueL1 => new Convex(Vec.SumAbs, Signs);

    public static TheoryData<string> Where(Func<Term, bool> test) =>
        [.. All.Where(entry => test(entry.Value.Term)).Select(entry => entry.Key)];

    public static Specimen Bounds(double[] lower, double[] upper) =>
        Set(new Box(lower, upper), x => Naive.Sum(x.Length, j => x[j] < lower[j] || x[j] > upper[j] ? 1 : 0));

    private static Specimen Set(Term set, Func<double[], double> violation, bool isMatrix = false) =>
        new(set, x => violation(x) <= Slack * Max(1, x.Norm()) ? 0 : double.PositiveInfinity, isMatrix);

    private static Specimen OfSingularValues(Term term, Func<double[], double> formula) =>
        new(term, x => formula(SingularValues(x)), IsMatrix: true);

    private static Func<double[], double> Each(Func<double, double> profile) =>
        x => Naive.Sum(x.Length, j => profile(Abs(x[j])));

    private static Func<double[], double> Rows(Func<double, int, double> loss) => x => A.Times(x).Select(loss).Sum();

    private static double McpProfile(double lam, double t) => t <= 2 * lam ? lam * t - t * t / 4 : lam * lam;

    private static double ScadProfile(double t) => t switch
    {
        <= 0.5 => 0.5 * t,
        <= 1.5 => (3 * t - t * t - 0.25) / 4,
        _ => 0.5,
    };

    private static void Signs(ReadOnlySpan<double> x, Span<double> signs)
    {
        for (int j = 0; j < x.Length; j++)
            signs[j] = Sign(x[j]);
    }

    private static void SoftThreshold(ReadOnlySpan<double> v, double step, Span<double> u) =>
        v.ToArray().Select(t => Sign(t) * Max(Abs(t) - step, 0)).ToArray().CopyTo(u);

    private static double[] SingularValues(double[] x)
    {
        double rotation = double.Hypot(x[0] + x[3], x[1] - x[2]);
        double reflection = double.Hypot(x[0] - x[3], x[1] + x[2]);
        return [(rotation + reflection) / 2, Abs(rotation - reflection) / 2];
    }

    private static double[] Eigenvalues(double[] x)
    {
        double spread = double.Hypot(x[0] - x[3], x[1] + x[2]);
        return [(x[0] + x[3] + spread) / 2, (x[0] + x[3] - spread) / 2];
    }
}
