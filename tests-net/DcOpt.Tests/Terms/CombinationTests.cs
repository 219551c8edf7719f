namespace DcOpt.Tests;

/// <summary>Whenever terms agree to share one prox, that prox is global.</summary>
public class CombinationTests
{
    private const double Infinity = double.PositiveInfinity;

    private static readonly Specimen[] Boxes =
    [
        Catalogue.Bounds([-Infinity, -Infinity, -Infinity], [Infinity, Infinity, Infinity]),
        Catalogue.Bounds([0, 0, 0], [Infinity, Infinity, Infinity]),
        Catalogue.Bounds([0, -Infinity, 0], [Infinity, 0, Infinity]),
        Catalogue.Bounds([0, 0, -Infinity], [0, Infinity, Infinity]),
        Catalogue.Bounds([-1, -1, -1], [1, 1, 1]),
        Catalogue.Bounds([0, 0, 0], [1.2, 1.2, 1.2]),
        Catalogue.Bounds([-0.5, 0.25, -2], [1.5, 1, 0.3]),
        Catalogue.Bounds([0.5, -0.2, -2], [3, 1, -0.5]),
    ];

    public static TheoryData<string> Cores =>
    [
        .. Catalogue.All
            .Where(entry => entry.Value.Term.Is(Traits.Prox) && !entry.Value.IsMatrix)
            .Select(entry => entry.Key),
    ];

    [Theory]
    [MemberData(nameof(Cores))]
    public void ATermInsideBoundsAndWithL1(string name) => CheckWhereAbsorbed(name);

    [Theory]
    [InlineData("Sparse", "Simplex")]
    [InlineData("Sparse", "Sphere")]
    [InlineData("Sparse", "L1Ball")]
    [InlineData("Sparse", "L2Ball")]
    [InlineData("nonnegative Sparse", "Sphere")]
    [InlineData("nonnegative Sparse", "L2Ball")]
    [InlineData("nonnegative Sparse", "Simplex")]
    [InlineData("Sphere", "Sparse")]
    [InlineData("Discrete", "weighted MCP")]
    [InlineData("L0", "Discrete")]
    [InlineData("L2", "L2Ball")]
    [InlineData("GroupL2", "GroupBall")]
    [InlineData("GroupBall", "Grouped")]
    [InlineData("Grouped CappedL1", "L2Ball")]
    public void ATermInsideASet(string first, string second) => CheckWhereAbsorbed(first, second);

    [Theory]
    [InlineData("L1", "L2", 1)]
    [InlineData("L1", "L2", 0.4)]
    [InlineData("weighted L1", "L2", 2)]
    [InlineData("L1", "GroupL2", 1)]
    [InlineData("L1", "TopK", 1)]
    [InlineData("weighted L1", "LInf", 1)]
    [InlineData("MCP", "TopK", 0.5)]
    [InlineData("L0", "L1", 1)]
    [InlineData("Box", "L1", 1)]
    [InlineData("Box", "TopK", 1)]
    [InlineData("Simplex", "MaxAffine", 1)]
    [InlineData("L2", "MaxAffine", 1)]
    [InlineData("L1", "Support of Box", 1)]
    [InlineData("L1", "Support of Polytope", 1)]
    [InlineData("L1", "Support of GroupBall", 0.3)]
    [InlineData("SquaredDistance", "L2", 1)]
    [InlineData("Linear", "Support of Ellipsoid", 1)]
    [InlineData("SCAD", "Linear", 1)]
    [InlineData("LogSum", "weighted SquaredDistance", -1)]
    public void AnExpressionInClosedForm(string added, string subtracted, double weight)
    {
        Specimen whole = Catalogue.All[added] + -weight * Catalogue.All[subtracted];
        BruteForce.CheckProx(whole, (v, step) => Expect.Written(3, u => whole.Term.ProxAt(v, step, u)), 56);
    }

    [Theory]
    [InlineData("L1")]
    [InlineData("L2")]
    [InlineData("TopK")]
    [InlineData("Support of Box")]
    public void TheEpigraphBehindAnInequality(string name)
    {
        Specimen inner = Catalogue.All[name];
        var set = new Epigraph([new(2, inner.Bind())]);
        Term bound = set.Bind(new(set.Domain));
        bool IsInside(double[] x) => 2 * inner.Formula(x[..3]) + set.Steepness * x[3] <= 1e-12 * (1 + x.Norm());
        var epigraph = new Specimen(set, x => IsInside(x) ? 0 : Infinity, IsMatrix: true);
        BruteForce.CheckProx(epigraph, (v, step) => Expect.Written(4, u => bound.Prox(v, step, null, u)), 28);
    }

    private static void CheckWhereAbsorbed(params string[] names)
    {
        int absorbed = 0;
        foreach (Specimen box in Boxes)
        {
            foreach (string[] extra in (string[][])[[], ["L1"], ["weighted L1"]])
            {
                Specimen[] parts = [.. names.Concat(extra).Select(name => Catalogue.All[name])];
                var simple = new ProxPart(3, box == Boxes[0] ? null : ((IBox)box.Term).AsBox(3));
                if (!parts.All(part => simple.TryAbsorb(0.8, part.Bind())))
                    continue;
                absorbed++;
                BruteForce.CheckProx(
                    parts.Aggregate(box, (sum, part) => sum + 0.8 * part),
                    (v, step) => Expect.Written(3, u => simple.Prox(v, step, u)),
                    21);
            }
        }

        Assert.NotEqual(0, absorbed);
    }
}
