using System.Xml.Linq;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace DcOpt.Tests;

/// <summary>The core is one namespace, so the compiler does not keep its folders apart. These tests do.</summary>
public class LayerTests
{
    /// <summary>Each folder may use only those before it.</summary>
    private static readonly string[] Layers =
    [
        "Runtime",
        "LinearAlgebra",
        "Terms",
        "Expressions",
        "Compilation",
        "Certification",
        "Ingredients",
        "Engines",
        "Planning",
        "Papers",
        "Search",
        "Solving",
    ];

    private static readonly string Core = FindCore();

    [Fact]
    public void EachFolderUsesOnlyThoseBeforeIt()
    {
        CSharpCompilation core = CompileCore();

        // A name that does not resolve would escape the check.
        Assert.Empty(core.GetDiagnostics().Where(diagnostic => diagnostic.Severity == DiagnosticSeverity.Error));
        string[] faults = BackwardUses(core);
        Assert.True(
            faults.Length == 0,
            $"A folder may use only those before it in {string.Join(", ", Layers)}:\n{string.Join('\n', faults)}");
    }

    [Fact]
    public void OnlyThePlannerConstructsEngines()
    {
        CSharpCompilation core = CompileCore();
        IEnumerable<string> users =
            from file in core.SyntaxTrees
            let model = core.GetSemanticModel(file)
            from node in file.GetRoot().DescendantNodes()
            where node is BaseObjectCreationExpressionSyntax
            where model.GetTypeInfo(node).Type is INamedTypeSymbol type && IsEngine(type)
            select file.FilePath;
        Assert.NotEmpty(users);
        Assert.All(users, path => Assert.StartsWith("Planning/Planner.", path, StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("Late? field;")]
    [InlineData("int field = Late.One;")]
    [InlineData("int field = 1.Same();")]
    [InlineData("object field = new List<Late>();")]
    public void ABackwardUseIsNamed(string member)
    {
        const string Late = "static class Late { public const int One = 1; public static int Same(this int n) => n; }";
        CSharpCompilation sample = Compile(
        [
            ("Terms/Early.cs", $"class Early {{ {member} }}"),
            ("Search/Late.cs", Late),
            ("Solving/Last.cs", "class Last : Early;"),
        ]);
        Assert.Equal(["Terms/Early.cs:1 uses Late from Search/Late.cs"], BackwardUses(sample));
    }

    private static bool IsEngine(INamedTypeSymbol type) =>
        Home(type)?.FilePath.StartsWith("Engines/", StringComparison.Ordinal) == true && IsMethod(type);

    private static bool IsMethod(INamedTypeSymbol? type) =>
        type is not null && (type.Name == nameof(Method) || IsMethod(type.BaseType));

    private static CSharpCompilation CompileCore() =>
        Compile(Directory.EnumerateFiles(Core, "*.cs", SearchOption.AllDirectories)
            .Select(path => (Path.GetRelativePath(Core, path).Replace('\\', '/'), File.ReadAllText(path))));

    /// <summary>For each file, its first use of each type from a later folder.</summary>
    private static string[] BackwardUses(CSharpCompilation compilation) =>
    [
        .. from file in compilation.SyntaxTrees
           where file.FilePath != ""
           let rank = Rank(file)
           let model = compilation.GetSemanticModel(file)
           from name in file.GetRoot().DescendantNodes().OfType<SimpleNameSyntax>()
           let symbol = model.GetSymbolInfo(name).Symbol
           where symbol is not (null or INamespaceSymbol)
           let home = Home(symbol)
           where home is not null && Rank(home) > rank
           let type = symbol as INamedTypeSymbol ?? symbol.ContainingType
           let line = name.GetLocation().GetLineSpan().StartLinePosition.Line + 1
           group line by (User: file.FilePath, Type: type.Name, Home: home.FilePath) into uses
           orderby uses.Key.User, uses.Key.Type
           select $"{uses.Key.User}:{uses.First()} uses {uses.Key.Type} from {uses.Key.Home}",
    ];

    /// <summary>The file that declares a symbol; for a partial type, the one in the earliest folder.</summary>
    private static SyntaxTree? Home(ISymbol symbol) =>
        symbol.DeclaringSyntaxReferences.Select(declaration => declaration.SyntaxTree).MinBy(Rank);

    private static int Rank(SyntaxTree file)
    {
        int rank = Array.IndexOf(Layers, file.FilePath.Split('/')[0]);
        Assert.True(rank >= 0, $"{file.FilePath} is in no layer. Move it, or give its folder a place in the order.");
        return rank;
    }

    private static CSharpCompilation Compile(IEnumerable<(string Path, string Text)> files)
    {
        IEnumerable<MetadataReference> libraries = ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")!)
            .Split(Path.PathSeparator)
            .Where(path => !Path.GetFileName(path).StartsWith("DcOpt", StringComparison.Ordinal))
            .Select(path => MetadataReference.CreateFromFile(path));
        return CSharpCompilation.Create(
            "Core",
            [GlobalUsings(), .. files.Select(file => CSharpSyntaxTree.ParseText(file.Text, path: file.Path))],
            libraries,
            new CSharpCompilationOptions(OutputKind.DynamicallyLinkedLibrary, allowUnsafe: true));
    }

    /// <summary>The usings that the SDK and the project file add to every source file.</summary>
    private static SyntaxTree GlobalUsings()
    {
        string[] implied = ["System", "System.Collections.Generic", "System.IO", "System.Linq", "System.Threading"];
        IEnumerable<string> listed =
            from item in XDocument.Load(Path.Combine(Core, "DcOpt.csproj")).Descendants("Using")
            let name = (string)item.Attribute("Include")!
            select (string?)item.Attribute("Alias") is { } alias ? $"{alias} = {name}" : name;
        IEnumerable<string> names = [.. implied, "System.Threading.Tasks", .. listed];
        return CSharpSyntaxTree.ParseText(string.Concat(names.Select(name => $"global using {name};")));
    }

    private static string FindCore()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(folder.FullName, "DcOpt.sln")))
            folder = folder.Parent ?? throw new DirectoryNotFoundException("The tests must run inside the checkout.");
        return Path.Combine(folder.FullName, "dcopt-net", "DcOpt");
    }
}
