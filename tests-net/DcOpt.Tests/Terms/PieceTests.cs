namespace DcOpt.Tests;

/// <summary>The chosen piece of a subtracted maximum gives a step as good as any piece within eta of the top.</summary>
public class PieceTests
{
    private const double Step = 0.8, Lam = 0.3;

    [Theory]
    [InlineData("L1")]
    [InlineData("weighted L1")]
    [InlineData("TopK")]
    [InlineData("LInf")]
    [InlineData("BlockMax")]
    [InlineData("MaxAffine")]
    [InlineData("Support of Box")]
    [InlineData("Support of Simplex")]
    [InlineData("Support of L1Ball")]
    [InlineData("Support of Polytope")]
    public void AtAKinkNoActivePieceIsBetter(string name) => Compare(name, eta: 1e-9, mixtures: false);

    [Theory]
    [InlineData("L1")]
    [InlineData("TopK")]
    [InlineData("LInf")]
    [InlineData("BlockMax")]
    [InlineData("MaxAffine")]
    [InlineData("Support of Box")]
    [InlineData("Support of L1Ball")]
    [InlineData("Support of Polytope")]
    public void NoNearlyActivePieceIsBetter(string name) => Compare(name, eta: 0.61, mixtures: false);

    [Theory]
    [InlineData("L2", 1e-9)]
    [InlineData("GroupL2", 1e-9)]
    [InlineData("Support of GroupBall", 1e-9)]
    [InlineData("Support of Simplex", 0.61)]
    [InlineData("Support of Polytope", 0.61)]
    [InlineData("Support of Ellipsoid", 0.61)]
    public void NoPointOfTheSetIsBetter(string name, double eta) => Compare(name, eta, mixtures: true);

    private static void Compare(string name, double eta, bool mixtures)
    {
        var draws = new Draws(1);
        var (g, formula, _) = Catalogue.All[name];
        double lam = name == "Support of Ellipsoid" ? 0 : Lam;
        var model = new Model(lam * new L1(1) - g, [], new(3));
        Problem problem = ProblemBuilder.Build(model, model.BindingAt(new double[3]));
        var chooser = new PieceChooser(problem) { WithMixtures = mixtures };
        List<(double[] Slope, double Offset)> pieces = Pieces(g.Bind(new(new(3))), draws, mixtures);
        for (int trial = 0; trial < 150; trial++)
        {
            double[] x = draws.Ties(3).Times(draws.OneOf(0, 0.5, 1));
            double[] forward = x.Plus(1, draws.Vector(3));
            double[] chosen = new double[3];
            double Gap((double[] Slope, double Offset) piece) => formula(x) - piece.Slope.Dot(x) - piece.Offset;
            double Cost((double[] Slope, double Offset) piece)
            {
                double[] v = forward.Plus(Step, piece.Slope);
                double[] u = [.. v.Select(t => Math.Sign(t) * Math.Max(Math.Abs(t) - Step * lam, 0))];
                return lam * u.Norm1() + u.SquaredGap(forward) / (2 * Step) - piece.Slope.Dot(u) - piece.Offset;
            }

            Assert.True(chooser.Choose(x, forward, Step, eta, chosen));
            double offset = pieces.Find(piece => piece.Slope.SquaredGap(chosen) < 1e-20).Offset;
            Expect.AtMost(
                Cost((chosen, offset)),
                pieces.Where(piece => Gap(piece) <= eta).Select(Cost).Append(double.MaxValue).Min(),
                1e-8,
                $"At {Expect.Show(x)}.");

            // A sum of maxima may use eta once in each coordinate.
            Assert.InRange(Gap((chosen, offset)), -1e-9, 3 * eta + 1e-9);
        }
    }

    /// <summary>The tangents at many points, which for a polyhedral function are all its pieces.</summary>
    private static List<(double[] Slope, double Offset)> Pieces(Term g, Draws draws, bool mixtures)
    {
        List<(double[] Slope, double Offset)> pieces = [.. Enumerable.Range(0, 600).Select(_ =>
        {
            double[] point = draws.Vector(3, 5);
            double[] slope = new double[3];
            double value = g.Gradient(point, slope);
            return (slope, value - slope.Dot(point));
        }).DistinctBy(piece => Expect.Show(piece.slope))];
        for (int k = 0, count = pieces.Count; mixtures && k < 300; k++)
        {
            double[] from = pieces[draws.Below(count)].Slope;
            double[] to = pieces[draws.Below(count)].Slope;
            pieces.Add((from.Plus(draws.Uniform(0, 1), to.Plus(-1, from)), 0));
        }

        return pieces;
    }
}
