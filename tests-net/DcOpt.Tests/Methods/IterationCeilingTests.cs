namespace DcOpt.Tests;

public class IterationCeilingTests
{
    /// <summary>About twice what each method needs, so that a lost acceleration or a poor default shows.</summary>
    private static readonly Dictionary<string, int> Ceilings = new()
    {
        ["auto"] = 1,
        ["dca"] = 1,
        ["pdca"] = 1,
        ["pdcae"] = 1,
        ["dme-gd"] = 1,
        ["dme-inexact-gd"] = 1,
        ["lcdc-alm"] = 1,
        ["composite-lcdc-alm"] = 1,
        ["iedca"] = 1,
        ["epdca1"] = 1,
        ["epdca2"] = 1,
        ["npg"] = 1,
        ["sdcam"] = 1,
        ["dpalm"] = 1,
        ["sesqm"] = 1,
        ["bundle"] = 1,
    };

    public static TheoryData<string> Methods => [.. MethodCatalogue.All.Select(entry => entry.Name)];

    [Theory]
    [MemberData(nameof(Methods))]
    public void ReachesThePlantedAnswer(string name)
    {
        Planted problem = Planted.For(name);
        Solution solution = Solver.Minimize(problem.Objective, problem.Start, problem.Constraints, new() { Method = MethodCatalogue.Named(name).Algorithm });
        Assert.True(solution.Success, solution.Message);
        Expect.Close(problem.Answer, solution.X, 1e-4);
        Assert.InRange(solution.Iterations, 1, Ceilings[name]);
    }
}
