namespace DcOpt.Tests;

/// <summary>Terms on parts of x, and on blocks.</summary>
public class PartTests
{
    private const double Infinity = double.PositiveInfinity;

    public static TheoryData<string, string> Pairs => new()
    {
        { "L2", "MCP" }, { "Sphere", "L1" }, { "Simplex", "weighted L1" }, { "Discrete", "weighted L0" },
        { "L2Ball", "weighted MCP" }, { "SecondOrderCone", "L1" },
    };

    /// <summary>The part is the entries 2 and 0; the other term acts on all three.</summary>
    [Theory]
    [MemberData(nameof(Pairs))]
    public void WhateverSharesAProxWithAPartHasAGlobalOne(string onPart, string onAll)
    {
        Term own = Catalogue.All[onPart].Term, judge = own.Bind(new(new(2)));
        var part = new Specimen(own, x => 0.8 * judge.Value([x[2], x[0]]));
        Specimen middle = new(
            new Mcp([0, 0.7, 0], 2),
            x => Math.Abs(x[1]) is var t && t < 1.4 ? t * (0.7 - t / 4) : 0.49);
        Specimen[] boxes =
        [
            Catalogue.Bounds([-Infinity, 0.25, -Infinity], [Infinity, 1, Infinity]),
            Catalogue.Bounds([0, -1, 0], [Infinity, 1, Infinity]),
        ];
        int absorbed = 0;
        foreach (var (box, other) in boxes.SelectMany(box => new[] { (box, middle), (box, Catalogue.All[onAll]) }))
        {
            foreach (bool isPartFirst in (bool[])[true, false])
            {
                var simple = new ProxPart(3, ((IBox)box.Term).AsBox(3));
                bool Part() => simple.TryAbsorb(0.8, own.Bind(new(new(2))), [2, 0]);
                bool Other() => simple.TryAbsorb(1, other.Bind());
                if (!(isPartFirst ? Part() && Other() : Other() && Part()))
                    continue;
                absorbed++;
                Specimen whole = box + part + other;
                BruteForce.CheckProx(whole, (v, step) => Expect.Written(3, u => simple.Prox(v, step, u)), 14);
                double[] inside = Expect.Written(3, u => simple.Prox([1, -2, 3], 0.1, u));
                Expect.Close(whole.Formula(inside), simple.Value(inside));
            }
        }

        Assert.InRange(absorbed, 2, 8);
    }

    [Fact]
    public void SetsOnPartsHoldExactlyAndOverlappingOnesAreCoupled()
    {
        double[] target = [3, 4, -1, 0.2, 2, 0.6, 7];
        Term sets = new OnParts(7, [(1, new Sphere(1), [0, 1], new(2)), (1, new Simplex(), [2, 3, 5], new(3))]);
        Solution apart = Solver.Minimize(new SquaredDistance(target) + new L1([0, 0, 0, 0, 1, 0, 0]) + sets);
        Assert.True(apart.Success);
        Expect.Close([0.6, 0.8, 0, 0.3, 1, 0.7, 7], apart.X, 1e-6);
        Assert.Equal(0, apart.X[2]);

        Term ball = new OnParts(7, [(1, new L2Ball(Math.Sqrt(0.64 + 9)), [1, 6], new(2))]);
        Solution overlapping = Solver.Minimize(new SquaredDistance(target) + sets + ball);
        Assert.True(overlapping.Success);
        Expect.Close(1, overlapping.X[..2].Norm());
        Expect.Close(9.64, Math.Pow(overlapping.X[1], 2) + Math.Pow(overlapping.X[6], 2), 1e-5);
    }

    [Theory]
    [InlineData(1e-8)]
    [InlineData(1e8)]
    public void APartIsJudgedInItsOwnUnits(double size)
    {
        Term sphere = new OnParts(3, [(1, new Sphere(size), [0, 1], new(2))]);
        Term objective = new SquaredDistance([3 * size, 4 * size, 1], [1 / size, 1 / size, 1]) + sphere;
        var asGiven = new SolverOptions { MaxIterations = 0 };
        Assert.True(Solver.Minimize(objective, [0.6 * size, 0.8 * size, 1], options: asGiven).Success);
        Assert.False(Solver.Minimize(objective, [0.8 * size, 0.6 * size, 1], options: asGiven).Success);
        Assert.False(Solver.Minimize(objective, [0.6 * size, 0.8 * size, 1.01], options: asGiven).Success);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void APolarFactorIsFoundFromAnyRank(bool isComplex)
    {
        var draws = new Draws(1);
        Shape shape = new(12, isComplex ? 6 : 3);
        Term set = (isComplex ? new Orthonormal().OnComplex() : new Orthonormal()).Bind(new(shape));
        Term nuclear = (isComplex ? new Nuclear(1).OnComplex() : new Nuclear(1)).Bind(new(shape));
        for (int rank = 0; rank <= 3; rank++)
        {
            int width = shape.Extents[1];
            double[] v = Naive.Vector(shape.Size, k => k % width < rank * width / 3 ? draws.Uniform() : 0);
            double[] u = Expect.Written(v.Length, result => set.Prox(v, 1, null, result));

            // A matrix with the norm of three unit columns has the nuclear norm 3 only if they are orthonormal.
            Expect.Close(3, u.Dot(u), 1e-11);
            Expect.Close(3, nuclear.Value(u), 1e-11);
            Expect.Close(nuclear.Value(v), u.Dot(v), 1e-10);
        }
    }

    [Theory]
    [InlineData("ordered entries")]
    [InlineData("ordered magnitudes")]
    public void AnOrderedSumOverlooksNoPieceWhenItSaysSo(string name)
    {
        var draws = new Draws(2);
        Specimen g = Catalogue.All[name];
        Term bound = g.Bind();
        var model = new Model(-g.Term, [], new(3));
        var chooser = new PieceChooser(ProblemBuilder.Build(model, model.BindingAt(new double[3])));
        for (int trial = 0; trial < 200; trial++)
        {
            double[] x = draws.Ties(3), forward = x.Plus(1, draws.Vector(3)), chosen = new double[3];
            bool isComplete = chooser.Choose(x, forward, 1, 1e-9, chosen);
            double Gain(double[] slope) => slope.Dot(forward) + slope.Dot(slope) / 2;
            Expect.Close(g.Formula(x), chosen.Dot(x));
            for (int k = 0; isComplete && k < 20; k++)
            {
                double[] near = x.Plus(0.01, draws.Vector(3));
                Expect.AtMost(Gain(Expect.Written(3, slope => bound.Gradient(near, slope))), Gain(chosen));
            }
        }
    }
}
