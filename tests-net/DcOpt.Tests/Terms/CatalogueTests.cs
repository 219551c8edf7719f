namespace DcOpt.Tests;

/// <summary>What every term promises through its traits.</summary>
public class CatalogueTests
{
    public static TheoryData<string> Everything => Catalogue.Where(_ => true);

    public static TheoryData<string> WithProx => Catalogue.Where(term => term.Is(Traits.Prox));

    public static TheoryData<string> WithGradient => Catalogue.Where(term => term.Is(Traits.Gradient));

    public static TheoryData<string> WithHessian => Catalogue.Where(term => term.Is(Traits.Hessian));

    public static TheoryData<string> WithSplit => Catalogue.Where(term => term.Split() is not null);

    public static TheoryData<string> Sets => Catalogue.Where(term => term.Is(Traits.Set));

    [Fact]
    public void EveryPublicTermIsListed()
    {
        IEnumerable<Type> terms = typeof(Term).Assembly.GetExportedTypes()
            .Where(type => type.IsSubclassOf(typeof(Term)) && !type.IsAbstract);
        Assert.Empty(terms.Except(Catalogue.All.Values.Select(specimen => specimen.Term.GetType())));
    }

    [Theory]
    [MemberData(nameof(Everything))]
    public void ValueFollowsTheFormula(string name)
    {
        Specimen specimen = Catalogue.All[name];
        Term term = specimen.Bind();
        foreach (double[] x in Points(term).Select(specimen.MovedInside))
        {
            if (term.Is(Traits.Set))
                Assert.Equal(specimen.Formula(x), term.Value(x));
            else
                Expect.Close(specimen.Formula(x), term.Value(x));
        }
    }

    [Theory]
    [MemberData(nameof(WithProx))]
    public void ProxIsGlobalAtEveryStep(string name)
    {
        Term term = Catalogue.All[name].Bind();
        BruteForce.CheckProx(
            Catalogue.All[name],
            (v, step) => Expect.Written(v.Length, u => term.Prox(v, step, null, u)),
            84);
    }

    [Theory]
    [MemberData(nameof(WithGradient))]
    public void GradientMatchesDifferences(string name)
    {
        Specimen specimen = Catalogue.All[name];
        Term term = specimen.Bind();
        var draws = new Draws(2);
        for (int trial = 0; trial < 30; trial++)
        {
            double[] x = specimen.MovedInside(draws.Vector(term.Size, 2));
            double[] direction = draws.Vector(term.Size);
            double[] gradient = new double[term.Size];
            Expect.Close(specimen.Formula(x), term.Gradient(x, gradient));
            Expect.Close(
                (specimen.Formula(x.Plus(1e-6, direction)) - specimen.Formula(x.Plus(-1e-6, direction))) / 2e-6,
                gradient.Dot(direction),
                1e-6);
        }
    }

    [Theory]
    [MemberData(nameof(WithHessian))]
    public void HessianMatchesDifferences(string name)
    {
        Term term = Catalogue.All[name].Bind();
        double[] x = new Draws(3).Vector(term.Size);
        double[] Moved(int j, double h) => GradientOf(term, Naive.Vector(x.Length, i => x[i] + (i == j ? h : 0)));
        var hessian = new DenseHessian(term.Size);
        hessian.Clear();
        term.AddHessian(x, 2, hessian);
        Expect.LowerTriangle(
            Naive.Matrix(x.Length, x.Length, (i, j) => (Moved(j, 1e-6)[i] - Moved(j, -1e-6)[i]) / 1e-6),
            hessian.Matrix,
            1e-6);
    }

    [Theory]
    [MemberData(nameof(WithGradient))]
    public void CurvatureStaysWithinTheStatedBounds(string name) =>
        CheckCurvature(Catalogue.All[name].Bind(), Catalogue.All[name]);

    [Theory]
    [MemberData(nameof(WithSplit))]
    public void SplitIsADifferenceOfConvexTerms(string name)
    {
        Specimen specimen = Catalogue.All[name];
        var (convex, subtracted) = specimen.Term.Split()!.Value;
        Term first = convex.Bind(new(specimen.Shape));
        Term second = subtracted.Bind(new(specimen.Shape));
        foreach (double[] x in Points(first))
            Expect.Close(specimen.Formula(x), first.Value(x) - second.Value(x));
        foreach (Term part in (Term[])[first, second])
        {
            Assert.True(part.Is(Traits.Convex));
            CheckCurvature(part, specimen);
            if (!part.Is(Traits.Prox))
                continue;
            BruteForce.CheckProx(
                specimen with { Term = part, Formula = x => part.Value(x) },
                (v, step) => Expect.Written(v.Length, u => part.Prox(v, step, null, u)),
                trials: 14);
        }
    }

    [Theory]
    [MemberData(nameof(Sets))]
    public void ASetContainsItsOwnProjections(string name)
    {
        Term set = Catalogue.All[name].Bind();
        double[] scales = [1e-12, 1, 1e6, 1e12];
        foreach (double[] v in Points(set).SelectMany(point => scales.Select(scale => point.Times(scale))))
        {
            double[] u = Expect.Written(v.Length, result => set.Prox(v, 1, null, result));
            Assert.True(set.Value(u) == 0, $"{Expect.Show(v)} projects to {Expect.Show(u)}.");
        }
    }

    [Theory]
    [MemberData(nameof(Everything))]
    public void SymmetriesHoldWhereTheyAreClaimed(string name)
    {
        var (term, formula, _) = Catalogue.All[name];
        foreach (double[] x in Points(Catalogue.All[name].Bind()))
        {
            double value = formula(x);
            Assert.True(!term.Is(Traits.Shrinking) || formula([x[0] / 2, .. x[1..]]) <= value + 1e-12);
            Assert.True(!term.Is(Traits.Increasing) || formula([x[0] + 1, .. x[1..]]) >= value);
            Assert.True(!term.Is(Traits.Symmetric) || formula([.. x[1..], x[0]]) == value);
            Assert.True(!term.Is(Traits.NonNegative) || x.Min() >= 0 || double.IsInfinity(value));
        }
    }

    /// <summary>Each linearisation, also at a kink, lies within the quadratics that ρ and L promise.</summary>
    private static void CheckCurvature(Term term, Specimen specimen)
    {
        double rho = Math.Min(term.WeakConvexity(), 1e300);
        double lipschitz = Math.Min(term.Lipschitz(1e-9), 1e300);
        IEnumerable<double[]> points = Points(term).Select(specimen.MovedInside);
        foreach (var (x, y) in points.Zip(points.Skip(1)))
        {
            double above = term.Value(y) - term.Value(x) - GradientOf(term, x).Dot(y.Plus(-1, x));
            Assert.InRange(above, -rho / 2 * x.SquaredGap(y) - 1e-8, lipschitz / 2 * x.SquaredGap(y) + 1e-8);
        }
    }

    private static double[] GradientOf(Term term, double[] x) =>
        Expect.Written(x.Length, gradient => term.Gradient(x, gradient));

    private static IEnumerable<double[]> Points(Term term)
    {
        var draws = new Draws(4);
        yield return new double[term.Size];
        for (int k = 1; k < 200; k++)
            yield return k % 3 == 0 ? draws.Ties(term.Size) : draws.Vector(term.Size, 2);
    }
}
